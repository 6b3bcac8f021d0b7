// The failures that Keycloak's own log reports, in a sealed table of ours.
//
// It keeps true that each is stored once, however often its lines are read. A
// writer looks for a failure among those of about its time, and then takes the
// next ids, so that of two writers one fails and looks again.

import {
  joinStored,
  type Comparable,
  type LoggedCause,
} from '../core/events/logged-cause.ts';
import { DEFAULT_WINDOW_MS, SLOW_PAGE_MS } from '../core/events/pairing.ts';
import type { SigningKey } from '../core/statements/keys.ts';
import type { BoardWriter } from './board-writer.ts';
import { PAGE_SIZE } from './ledger.ts';
import { readHighest, scan, select, type Board } from './select.ts';
import { CAUSES } from './tables.ts';
import { withCodeIds } from './verdict-codes.ts';
import { scanVerdicts } from './verdicts.ts';

export interface StoredCause extends LoggedCause {
  /** Counts up from 1 in the order of storing. */
  id: number;
}

// A reading that starts inside a failure gives it the time of a later line.
const FAILURE_SPAN_MS = 2 * DEFAULT_WINDOW_MS + SLOW_PAGE_MS;

/** The periods near any of the records, without overlap. */
function toPeriods(records: { time_ms: number }[]) {
  const periods: { since: number; until: number }[] = [];
  for (const time of records.map((r) => r.time_ms).sort((a, b) => a - b)) {
    const last = periods.at(-1);
    if (last && time - FAILURE_SPAN_MS <= last.until)
      last.until = time + FAILURE_SPAN_MS;
    else
      periods.push({
        since: time - FAILURE_SPAN_MS,
        until: time + FAILURE_SPAN_MS,
      });
  }
  return periods;
}

async function* scanCausesNear(
  board: Board,
  records: { time_ms: number }[],
): AsyncGenerator<StoredCause[]> {
  for (const period of toPeriods(records)) {
    // A page can end among causes of one millisecond: the next skips those read.
    let cursor = { ...period, skipped: 0 };
    for (;;) {
      const page = await select<StoredCause>(
        board,
        CAUSES,
        `WHERE time_ms >= @since AND time_ms <= @until
         ORDER BY time_ms LIMIT ${PAGE_SIZE} OFFSET @skipped`,
        cursor,
      );
      yield page;
      const since = page[PAGE_SIZE - 1]?.time_ms;
      if (since === undefined) break;
      const ties = page.filter(({ time_ms }) => time_ms === since).length;
      const skipped = ties + (since === cursor.since ? cursor.skipped : 0);
      cursor = { ...cursor, since, skipped };
    }
  }
}

/** Stores those that are new, in one transaction, and returns how many were. */
export function insertCauses(
  writer: BoardWriter,
  key: SigningKey,
  causes: LoggedCause[],
): Promise<number> {
  const { board } = writer;
  return writer.runSealed(key, async (commit) => {
    // Read first: whatever is stored after it makes the commit fail.
    const highestId = await readHighest(board, CAUSES);
    const unseen = new Set(causes.map(({ log_id }) => log_id));
    for await (const page of scanCausesNear(board, causes)) {
      for (const { log_id } of page) unseen.delete(log_id);
    }
    const rows = causes
      .filter(({ log_id }) => unseen.delete(log_id))
      .map((cause, index) => ({
        code_id: null,
        ...cause,
        id: highestId + index + 1,
      }));
    if (rows.length > 0) await commit([{ table: CAUSES, rows }]);
    return rows.length;
  });
}

/** The id of each verdict's cause. A voter's retry can be on any page, so all are read. */
export async function joinCauses(board: Board): Promise<Map<number, number>> {
  if ((await readHighest(board, CAUSES)) === 0) return new Map();
  const verdicts: (Comparable & { id: number })[] = [];
  for await (const page of scanVerdicts(board)) {
    verdicts.push(...(await withCodeIds(board, page)));
  }
  const causes: StoredCause[] = [];
  for await (const page of scan<StoredCause>(board, CAUSES, 0))
    causes.push(...page);
  return new Map(
    Array.from(joinStored(verdicts, causes), ([a, b]) => [a.id, b.id]),
  );
}
