import { failureOfInput, type Failure } from '../../core/events/failure.ts';
import { LOGIN_ERROR } from '../../core/events/keycloak-event.ts';
import { PAGE_SIZE } from '../../ledger/ledger.ts';
import { receiptsOfRows } from '../../ledger/receipts.ts';
import { select, type Board } from '../../ledger/select.ts';
import { MESSAGES, narrow } from '../../ledger/tables.ts';
import { DecodeError } from '../../core/statements/borsh.ts';
import { tryDecodeMessage } from '../../core/statements/decode.ts';
import { USER_EVENT_KIND } from '../../core/statements/dialects.ts';

const MESSAGES_ONLY = narrow(MESSAGES, 'id', 'message');

/** A failed login, as far as its row tells. */
export interface FailureRow {
  row: number;
  failure: Failure;
}

/** Those of the events that need no more attention. */
export type FindSettled = (
  ids: string[],
) => Promise<{ has(id: string): boolean }>;

/**
 * The failed logins among the rows in (afterId, lastId], a range of ids at a
 * time. Only rows with a receipt count: Windmill's were never to be judged.
 *
 * @param findSettled The rows of these events are left out, and not even read.
 */
export async function* scanFailureRows(
  board: Board,
  afterId: number,
  lastId: number,
  findSettled?: FindSettled,
): AsyncGenerator<{ upTo: number; failures: FailureRow[] }> {
  for (let after = afterId; after < lastId; after += PAGE_SIZE) {
    const upTo = Math.min(after + PAGE_SIZE, lastId);
    const events = new Map<number, string>();
    for (const [row, receipt] of await receiptsOfRows(board, after + 1, upTo)) {
      if (receipt.may_be_failure !== false) events.set(row, receipt.event_id);
    }
    const settled = await findSettled?.([...events.values()]);
    for (const [row, id] of events) if (settled?.has(id)) events.delete(row);
    yield { upTo, failures: await readFailures(board, events) };
  }
}

async function readFailures(board: Board, events: Map<number, string>) {
  if (events.size === 0) return [];
  const rows = await select<{ id: number; message: Buffer }>(
    board,
    MESSAGES_ONLY,
    'WHERE id >= @firstid AND id <= @lastid ORDER BY id',
    { firstid: Math.min(...events.keys()), lastid: Math.max(...events.keys()) },
  );
  return rows.flatMap((row): FailureRow[] => {
    const eventId = events.get(row.id);
    const failure = eventId && toFailure(row.message, eventId);
    return failure ? [{ row: row.id, failure }] : [];
  });
}

function toFailure(bytes: Buffer, id: string): Failure | undefined {
  if (!bytes.includes(LOGIN_ERROR)) return undefined;
  const message = tryDecodeMessage(bytes, USER_EVENT_KIND);
  // `verify` reports a row that cannot be read.
  if (message instanceof DecodeError || !message.known) return undefined;
  if (message.variant !== USER_EVENT_KIND) return undefined;
  const [body, type] = message.fields as [string, string];
  const { user_id, username } = message.unsigned;
  const event = { tenant_id: '', election_event_id: message.head.event };
  return failureOfInput(
    { ...event, message_type: type, body, user_id, username },
    // A row does not say whether its event waited in the queue, so it may have.
    { id, receivedAt: 1000 * message.head.timestamp, delayed: true },
  );
}
