import { toFailedAttempt, type FailedAttempt } from '../ledger/attempts.ts';
import type { StoredCause } from '../ledger/causes.ts';
import { eventIdsOf } from '../ledger/indexes/judged-events.ts';
import { StoredEvents } from '../ledger/indexes/stored-events.ts';
import { PAGE_SIZE } from '../ledger/ledger.ts';
import type { Board } from '../ledger/select.ts';
import type { IndexDatabase } from './database.ts';
import type { IndexedFailure } from './failure.ts';

/** What `scanFailedAttempts` gives, from an index that has every verdict and cause. */
export async function* readFailedAttempts(
  database: IndexDatabase,
  board: Board,
): AsyncGenerator<FailedAttempt> {
  const pageAfter = database.prepare<[number], IndexedFailure>(
    `SELECT * FROM failures WHERE id > ? ORDER BY id LIMIT ${PAGE_SIZE}`,
  );
  const causeById = database.prepare<[number | null], StoredCause>(
    'SELECT * FROM causes WHERE id = ?',
  );
  const receiptOf = database.prepare<
    [string],
    { workflow_id: string; first_row: number; row_count: number }
  >(
    `SELECT workflow_id, row_id AS first_row, 1 AS row_count FROM entries
     WHERE failed_event = ?`,
  );
  const stored = new StoredEvents(board);
  let page = pageAfter.all(0);
  for (; page.length > 0; page = pageAfter.all(page.at(-1)?.id ?? 0)) {
    const ids = page.flatMap(eventIdsOf);
    const indexed = new Map(ids.map((id) => [id, receiptOf.get(id)]));
    // Such an event is newer than the index, or is not yet written.
    const others = ids.filter((id) => !indexed.get(id));
    const late = others.length > 0 ? await stored.find(others) : undefined;
    for (const failure of page) {
      const cause = causeById.get(failure.cause_id);
      yield toFailedAttempt(
        board,
        failure,
        cause,
        (id) => indexed.get(id) ?? late?.get(id),
      );
    }
  }
}
