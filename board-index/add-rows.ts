import type { SearchedRow } from '../audit/search/searchable.ts';
import { parseBody } from '../core/events/body.ts';
import { LOGIN, LOGIN_ERROR } from '../core/events/keycloak-event.ts';
import { isRecovered } from '../core/events/queue-message.ts';
import type { Receipt } from '../ledger/receipts.ts';
import { DecodeError } from '../core/statements/borsh.ts';
import { tryDecodeMessage } from '../core/statements/decode.ts';
import { summarizeMessage } from '../core/statements/summary.ts';
import type { AttemptWriter } from './attempt-writer.ts';
import { LOGGED_IN, NO_VERDICT } from './counts.ts';
import type { IndexDatabase } from './database.ts';
import { toNotice } from './incidents/notices.ts';

export interface DecodedRow extends SearchedRow {
  decoded: ReturnType<typeof tryDecodeMessage>;
  summary: ReturnType<typeof summarizeMessage>;
}

export function decodeRow(row: SearchedRow): DecodedRow {
  const decoded = tryDecodeMessage(row.message, row.statement_kind);
  return {
    ...row,
    decoded,
    summary: summarizeMessage(decoded, row.statement_kind),
  };
}

function toLogin(row: SearchedRow, type: string, body: string) {
  if (row.statement_kind !== 'KeycloakUserEvent') return undefined;
  if (type !== LOGIN && type !== LOGIN_ERROR) return undefined;
  const { error = 'unknown', certificate } = parseBody(body);
  // A message sent to the voter borrows the type of the step that sent it.
  if (error === 'communications') return undefined;
  return {
    error: type === LOGIN ? null : error,
    subject_dn: certificate?.subjectDn ?? null,
    issuer_cn: certificate?.issuerCn ?? null,
    user_id: row.user_id,
    username: row.username,
  };
}

export function listElectionEventIds(rows: DecodedRow[]): string[] {
  return rows.flatMap(({ decoded }) =>
    decoded instanceof DecodeError ? [] : decoded.head.event,
  );
}

export function addRows(
  database: IndexDatabase,
  attempts: AttemptWriter,
  rows: DecodedRow[],
  receipts: Map<number, Receipt>,
): void {
  const insert = database.prepare(
    'INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, NULL, ?, ?, ?, ?)',
  );
  const insertNotice = database.prepare('INSERT INTO notices VALUES (?, ?)');
  for (const row of rows) {
    const { type, body } = row.summary;
    const login = toLogin(row, type, body);
    const receipt = receipts.get(row.id);
    const place = { row_id: row.id, time_ms: row.statement_timestamp * 1000 };
    const person =
      login && attempts.identify(login, login.error ? undefined : place);
    // Our own failures count once they have a verdict. Windmill's never get one.
    const failedEvent = login?.error ? receipt?.event_id : undefined;
    const outcome = login?.error ? NO_VERDICT : LOGGED_IN;
    insert.run(
      row.id,
      place.time_ms,
      type,
      person?.identity_id,
      login?.issuer_cn ?? '',
      login && !failedEvent ? outcome : null,
      login?.error,
      failedEvent,
      receipt?.workflow_id,
      Number(isRecovered(receipt?.event_id)),
    );
    attempts.touch(place.time_ms);
    if (!login) {
      const notice = toNotice(row.statement_kind, row.decoded);
      if (notice) insertNotice.run(row.id, JSON.stringify(notice));
    } else if (failedEvent) attempts.attachRow(failedEvent);
    else if (login.error) attempts.addUnjudged(place, person, login.issuer_cn);
    else attempts.addLogin(place, person);
  }
}
