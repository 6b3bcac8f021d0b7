import { z } from 'zod';
import { BadMessageError } from '../events/bad-message.ts';
import type { ElectionEvent } from '../events/election-event.ts';
import { INTERNAL_TYPE, type SequentInput } from '../events/sequent-input.ts';
import { parseJson, parseShape, unicodeText } from '../events/shape.ts';
import { BorshReader, DecodeError } from './borsh.ts';
import {
  hasSignedStatement,
  readEnvelope,
  tryDecodeMessage,
} from './decode.ts';
import type { PublicKey } from './keys.ts';
import { checkWidths, type Row } from './row.ts';

const WHAT = 'the internal row';

const isByte = (value: unknown) =>
  typeof value === 'number' && (value & 0xff) === value;
const seconds = z.int().nonnegative();
const optionalText = unicodeText.nullable().default(null);

const schema = z.object({
  created: seconds,
  sender_pk: unicodeText,
  statement_timestamp: seconds,
  statement_kind: unicodeText,
  message: z
    .custom<number[]>(
      (value) => Array.isArray(value) && value.every(isByte),
      'expected an array of bytes',
    )
    .transform((bytes) => Buffer.from(bytes)),
  version: unicodeText,
  user_id: optionalText,
  username: optionalText,
  election_id: optionalText,
  area_id: optionalText,
  ballot_id: optionalText,
});

/**
 * Reads a row that Sequent has signed. If two keys have signed it, its body is left
 * to `checkInternalBody`, which then needs the board's.
 *
 * @throws BadMessageError if the row does not fit the table, or is broken.
 */
export function parseInternalRow(body: string): Row {
  const json = parseJson(body, WHAT, 'undecodable-row');
  const row = parseShape(schema, json, WHAT, 'undecodable-row');
  checkWidths(row);
  try {
    const { envelope } = readEnvelope(new BorshReader(row.message));
    const hasOneSigner = envelope.senderSignature.equals(
      envelope.systemSignature,
    );
    if (hasOneSigner) checkInternalBody(row);
  } catch (error) {
    throw error instanceof DecodeError ? toUndecodable(error.message) : error;
  }
  return row;
}

/**
 * Accepts a row whose message decodes, or whose unknown body is signed: a release
 * of Sequent that signs a body can also read it.
 *
 * @throws BadMessageError for any other row, which would break Sequent's portal.
 */
export function checkInternalBody(row: Row, boardKey?: PublicKey): void {
  const decoded = tryDecodeMessage(row.message, row.statement_kind);
  const isBroken = decoded instanceof DecodeError;
  if (!isBroken && decoded.known) return;
  if (hasSignedStatement(row.message, boardKey)) return;
  const cause = isBroken
    ? decoded.message
    : `body ${decoded.bodyTag} is unknown`;
  throw toUndecodable(`${cause}, and neither signature holds`);
}

function toUndecodable(cause: string): BadMessageError {
  return new BadMessageError(
    'undecodable-row',
    `${WHAT} does not decode: ${cause}`,
  );
}

/** Returns the Celery input in which Sequent would queue `row`. */
export function toInternalInput(event: ElectionEvent, row: Row): SequentInput {
  return {
    election_event_id: event.electionEventId,
    tenant_id: event.tenantId,
    message_type: INTERNAL_TYPE,
    user_id: row.user_id,
    username: row.username,
    body: JSON.stringify({ id: 0, ...row, message: [...row.message] }),
  };
}
