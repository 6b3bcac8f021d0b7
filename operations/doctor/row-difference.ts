// Compares a row that Sequent has stored with what this service would store in its
// place. Ed25519 is deterministic, so equal inputs and keys give equal bytes.

import { toReadableJson } from '../../audit/exports/message-cell.ts';
import { findJsonMismatch } from '../../audit/verify/columns.ts';
import { BadMessageError } from '../../core/events/bad-message.ts';
import { parseQueueMessage } from '../../core/events/queue-message.ts';
import { toCeleryBody } from '../../core/events/sequent-input.ts';
import { DecodeError } from '../../core/statements/borsh.ts';
import { tryDecodeMessage } from '../../core/statements/decode.ts';
import { toDraft, toRows } from '../../core/statements/draft.ts';
import { toInternalInput } from '../../core/statements/internal-row.ts';
import type { Row } from '../../core/statements/row.ts';
import { summarizeRow } from '../../core/statements/summary.ts';
import type { RowContext } from '../../core/statements/user-event.ts';

/** The first field in which two rows differ. It has no value that could be personal data. */
export interface RowDifference {
  field: string;
  detail: string;
}

/** No row depends on the tenant, but a queue message must name one. */
const TENANT_ID = 'tenant';

/** Runs a Celery input through the steps of the bridge and the activities. */
function toRowsOfInput(input: object, row: Row, context: RowContext): Row[] {
  const message = parseQueueMessage(toCeleryBody(input));
  return toRows(toDraft(message, 1000 * row.statement_timestamp), context);
}

/** Builds the rows of the Keycloak event that `eventRow` holds, at the time of `timeRow`. */
export function rebuildEventRows(
  eventRow: Row,
  timeRow: Row,
  context: RowContext,
): Row[] {
  const { type, body } = summarizeRow(eventRow);
  const input = {
    tenant_id: TENANT_ID,
    election_event_id: context.electionEventId,
    message_type: type,
    body,
    user_id: eventRow.user_id,
    username: eventRow.username,
  };
  return toRowsOfInput(input, timeRow, context);
}

/** Sends `row` down the path of an `internal` message, and compares the result with it. */
export function findInternalDifference(
  row: Row,
  context: RowContext,
): RowDifference | undefined {
  const event = { ...context, tenantId: TENANT_ID };
  try {
    const [copy] = toRowsOfInput(toInternalInput(event, row), row, context);
    return copy && findRowDifference(row, copy);
  } catch (error) {
    if (!(error instanceof BadMessageError)) throw error;
    const detail = `it would become a dead letter (${error.code}: ${error.message})`;
    return { field: 'message', detail };
  }
}

/** Causes come before their effects: a description that differs also changes both signatures. */
function toComparedFields(row: Row) {
  const message = tryDecodeMessage(row.message, row.statement_kind);
  const decoded = message instanceof DecodeError ? undefined : message;
  const json = decoded && toReadableJson(decoded);
  return {
    statement_kind: row.statement_kind,
    tags: decoded?.dialect ?? null,
    statement: json?.statement ?? null,
    sender_pk: row.sender_pk,
    system_signature: json?.system_signature ?? null,
    message: json ?? null,
    message_bytes: row.message.toString('hex'),
    statement_timestamp: row.statement_timestamp,
    version: row.version,
    user_id: row.user_id,
    username: row.username,
    election_id: row.election_id,
    area_id: row.area_id,
    ballot_id: row.ballot_id,
  };
}

/** The fields whose values may be printed. */
const PUBLIC_FIELDS = [
  'statement_kind',
  'tags',
  'statement.head.event_type',
  'statement.head.log_type',
  'sender_pk',
  'version',
];

/** Ignores `created`, for which Sequent reads its clock a second time. */
export function findRowDifference(
  stored: Row,
  rebuilt: Row,
): RowDifference | undefined {
  const mismatch = findJsonMismatch(
    '',
    toComparedFields(stored),
    toComparedFields(rebuilt),
  );
  if (!mismatch) return undefined;
  const field = mismatch.field.slice(1);
  const detail = PUBLIC_FIELDS.includes(field)
    ? `Sequent stored ${JSON.stringify(mismatch.found)}, and this service would store ${JSON.stringify(mismatch.expected)}`
    : 'this service would store another value';
  return { field, detail };
}
