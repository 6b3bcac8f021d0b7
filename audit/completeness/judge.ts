// Says what each event and row without a partner means.
//
// It keeps true that a row is extra only where Keycloak was storing events of its
// type, and that an event is safe to add only if no row could be its own.

import type { Database } from 'better-sqlite3';
import type { ResumePoint } from '../../ledger/attestations.ts';
import { JITTER_MS, ROUNDING_MS, type Timed } from './align.ts';
import { isBefore, type Matched } from './match.ts';

/** What is known of the events' source. */
export interface Scope {
  /** The types that Keycloak stores. Default: those among the events. */
  types?: string[];
  /**
   * For a Keycloak that was asked again at `askedAt`, after the rows were read. Only
   * the first `count` events were stored before the wait for the queue. Those up to
   * the time `until` are judged.
   */
  live?: { count: number; until: number; askedAt: number };
  /** It adds nothing, and must get on under any load. */
  isScheduled?: boolean;
  /** What an earlier comparison has judged. */
  resume?: ResumePoint;
  /** Why any event may still be on its way. */
  waiting?: string;
}

export interface Grounds extends Scope {
  types: string[];
  matched: Matched;
  /** Of the events. Absent if there are none. */
  span?: { since: number; until: number };
}

/** So many rows in a run without one event mean that Keycloak stored none, or a page was not saved. */
const MIN_HOLE_ROWS = 10;
/** Keycloak stores an event when its request ends, which is after the listener has sent it. */
export const SLOW_REQUEST_MS = 30_000;
const CONCURRENT_MS = 2_000;
const MAX_AHEAD_MS = 5 * 60_000;

type LeftRow = Timed & { type: string };

/** The span is that of the rows which have events, since rows can lag by any time. */
function stateOf(
  row: LeftRow,
  { span, matched, types, live, resume }: Grounds,
) {
  if (row.id <= (resume?.lastRow ?? 0)) return 'judged';
  if (!span) return 'unchecked';
  const ahead = live && row.time - matched.aheadMs - live.askedAt;
  const isLater =
    ahead === undefined
      ? row.time + ROUNDING_MS > span.until &&
        !(matched.last && isBefore(row, matched.last))
      : ahead > -SLOW_REQUEST_MS && ahead < MAX_AHEAD_MS;
  if (isLater) return 'later';
  const isEarlier = isBefore(row, matched.first ?? { time: span.since, id: 0 });
  return (isEarlier && !resume) || !types.includes(row.type)
    ? 'unchecked'
    : 'extra';
}

function judgeRows(database: Database, grounds: Grounds): void {
  const { span, live, matched } = grounds;
  const rows = database.prepare<[number], LeftRow>(
    'SELECT id, time + ? AS time, type FROM left_rows JOIN rows USING (id)',
  );
  const update = database.prepare(
    'UPDATE left_rows SET state = ? WHERE id = ?',
  );
  let extra = 0;
  for (const row of rows.iterate(matched.aheadMs)) {
    const state = stateOf(row, grounds);
    if (state === 'extra') extra++;
    update.run(state, row.id);
  }
  if (span && !live && matched.endLagMs <= CONCURRENT_MS) {
    // Saved while voters logged in: of the events of that moment, it has only some.
    database
      .prepare(
        `UPDATE left_rows SET state = 'later' WHERE state = 'extra'
         AND EXISTS (SELECT 1 FROM left_rows WHERE state = 'later')
         AND id IN (SELECT id FROM rows WHERE time > ?)`,
      )
      .run(span.until - matched.aheadMs - CONCURRENT_MS);
  }
  if (extra >= MIN_HOLE_ROWS) findHoles(database);
}

/** Within a run, a row's place among all rows and among the extra ones rise in step. */
function findHoles(database: Database): void {
  database.exec(`
    WITH places AS (
      SELECT id, type, row_number() OVER (PARTITION BY type ORDER BY time, id) AS place FROM rows
    ), runs AS (
      SELECT id, type, place - row_number() OVER (PARTITION BY type ORDER BY place) AS run
      FROM places JOIN left_rows USING (id) WHERE state = 'extra'
    ), lengths AS (SELECT id, count(*) OVER (PARTITION BY type, run) AS length FROM runs)
    UPDATE left_rows SET state = 'unchecked'
    WHERE id IN (SELECT id FROM lengths WHERE length >= ${MIN_HOLE_ROWS})`);
}

function judgeEvents(database: Database, grounds: Grounds): void {
  const { live, resume, waiting, isScheduled, matched, span } = grounds;
  database.exec(`
    CREATE TABLE left_by_key AS SELECT id, key, name, time FROM left_events JOIN events USING (id);
    CREATE INDEX by_key ON left_by_key (key)`);
  const mark = (doubt: string, where: string, ...values: number[]) =>
    database
      .prepare(
        `UPDATE left_events SET doubt = '${doubt}' WHERE doubt IS NULL
         AND id IN (SELECT id FROM left_by_key WHERE ${where})`,
      )
      .run(...values);
  const { count = Infinity, until = Infinity } = live ?? {};
  mark(
    'outside',
    'id > ? OR time <= ? OR time > ?',
    count,
    resume?.until ?? -1,
    until,
  );
  if (!isScheduled) {
    // A retry whose own row came too late to be read may have taken this one's.
    const retries =
      'SELECT key FROM events WHERE id > ? AND id NOT IN (SELECT id FROM left_events)';
    mark('late-or-retry', `key IN (${retries})`, count);
  }
  if (waiting) mark('waiting', 'true');
  // Without one pair, nothing shows that the clocks agree.
  const since = matched.count > 0 ? (span?.since ?? 0) - JITTER_MS : -Infinity;
  const similar = `SELECT key FROM left_rows JOIN rows USING (id)
    WHERE state IN ('extra', 'unchecked') AND time >= ?`;
  mark('similar-row', `key IN (${similar})`, since - matched.aheadMs);
}

/** Gives each left row its `state`. A left event without a `doubt` is missing, and safe to add. */
export function judge(database: Database, grounds: Grounds): void {
  database.transaction(() => {
    judgeRows(database, grounds);
    judgeEvents(database, grounds);
  })();
}
