// Runs the detector over the index, a step at a time, and keeps its state after
// each step. A late row, verdict or cause takes it back to the last step before
// that time. So its incidents depend on the board's rows alone, and not on the
// order in which they were read.
//
// A step's number is the count of rows examined. One step is kept for each
// `ROWS_PER_STEP`, so going back costs the rows since then, and that many more.

import { NO_CERTIFICATE } from '../../core/events/body.ts';
import { LOGGED_IN, MINUTE_MS } from '../counts.ts';
import type { IndexDatabase } from '../database.ts';
import { updateLockouts } from '../lockouts.ts';
import { Detector, type Observed } from './detector.ts';
import type { Notice } from './notices.ts';
import type { Hit } from './series.ts';
import { emptyState, type DetectorState } from './state.ts';

const ROWS_PER_STEP = 2000;
// Causes come a few seconds late all the time, so all of the latest steps are kept.
const LATEST_STEPS = 50;
const REPEAT_MS = 15 * MINUTE_MS;
/** Longer than a CA's common name may be. */
const MAX_CA_LENGTH = 128;
/** The longest that the detector waits for a failure's verdict. */
export const VERDICT_WAIT_MS = 30_000;
export const UNJUDGED =
  'FROM entries WHERE failed_event IS NOT NULL AND outcome IS NULL';

const BEGINNING = { step: 0, until_ms: -Infinity, state: null };

const HIT = `e.time_ms AS time, e.row_id AS row, e.outcome, e.cause,
  f.is_certain AS isCertain,
  f.cause_id IS NOT NULL AND (SELECT detail FROM causes WHERE id = f.cause_id) IS NOT NULL AS hasDetail,
  ifnull(substr(nullif(e.ca, '${NO_CERTIFICATE}'), 1, ${MAX_CA_LENGTH}), '') AS ca`;

const LAST_LOGIN_ROW = `SELECT max((SELECT row_id FROM entries login
    WHERE login.identity_id = own.identity_id AND login.outcome = '${LOGGED_IN}'
    AND login.time_ms <= e.time_ms AND (login.time_ms, +login.row_id) < (e.time_ms, e.row_id)
    ORDER BY login.time_ms DESC, login.row_id DESC LIMIT 1))
  FROM members own WHERE own.voter_id = f.voter_id AND own.login_ms >= e.time_ms - ${REPEAT_MS}`;

// A failure with two events counts once. Times are whole seconds, so row ids break ties.
const ATTEMPTS_AND_NOTICES = `
  SELECT ${HIT}, notice, coalesce(f.voter_id, m.voter_id) AS voter,
    f.voter_id IS NOT NULL AND ifnull((SELECT earlier.row_id FROM failures earlier
      WHERE earlier.voter_id = f.voter_id AND +earlier.row_id < f.row_id
      AND earlier.time_ms BETWEEN f.time_ms - ${REPEAT_MS} AND f.time_ms
      AND earlier.outcome = f.outcome AND earlier.issuer_cn IS f.issuer_cn
      AND ifnull(earlier.cause = f.cause, true) ORDER BY earlier.time_ms DESC LIMIT 1
    ), 0) > ifnull((${LAST_LOGIN_ROW}), 0) AS isRepeat
  FROM entries e LEFT JOIN failures f ON f.row_id = e.row_id
    LEFT JOIN members m ON m.identity_id = e.identity_id
    LEFT JOIN notices n ON n.row_id = e.row_id
  WHERE e.time_ms > ? AND e.time_ms <= ?
    AND (e.outcome = '${LOGGED_IN}' OR f.id IS NOT NULL OR notice IS NOT NULL)
  ORDER BY e.time_ms, e.row_id`;

const UNOWNED_FAILURES = `
  SELECT ${HIT}, voter_id AS voter, 0 AS boardTrial, 0 AS boardRefusals
  FROM failures f INDEXED BY failures_time JOIN entries e ON e.row_id = f.row_id
  WHERE f.time_ms BETWEEN @start AND @time + 999 AND (e.time_ms, e.row_id) < (@time, @row)
    AND voter_id IS NOT NULL AND incident_id IS NULL`;

type Found = Observed & { notice: string | null };

function lastStep(database: IndexDatabase) {
  return (
    database
      .prepare<[], { step: number; until_ms: number; state: string }>(
        'SELECT * FROM steps ORDER BY step DESC LIMIT 1',
      )
      .get() ?? BEGINNING
  );
}

function numberFrom(database: IndexDatabase, sql: string, ...values: number[]) {
  return database
    .prepare<number[], number | null>(sql)
    .pluck()
    .get(...values);
}

function firstAfter(database: IndexDatabase, time: number): number {
  const sql = 'SELECT min(time_ms) FROM entries WHERE time_ms > ?';
  return numberFrom(database, sql, time) ?? Infinity;
}

/** The time of the newest row that is not dated after `now`. */
export function newestTime(database: IndexDatabase, now: number) {
  const sql = 'SELECT max(time_ms) FROM entries WHERE time_ms <= ?';
  return numberFrom(database, sql, now) ?? undefined;
}

/** Stops before a failure that awaits its verdict, or the failure rate would read low. */
function horizonOf(database: IndexDatabase, now: number): number {
  const sql = `SELECT min(time_ms) ${UNJUDGED} AND time_ms > ?`;
  const waiting = numberFrom(database, sql, now - VERDICT_WAIT_MS);
  return Math.min(now, (waiting ?? Infinity) - 1);
}

/** The detector after its last step, and how far it can see without another. */
export function resumeDetector(database: IndexDatabase, now: number) {
  const { step, until_ms, state } = lastStep(database);
  const detector = new Detector(
    state === null ? emptyState() : (JSON.parse(state) as DetectorState),
    (start, { time, row }) =>
      database
        .prepare<object, Hit>(UNOWNED_FAILURES)
        .iterate({ start, time, row }),
  );
  const unread = firstAfter(database, until_ms);
  const horizon = horizonOf(database, now);
  return { detector, step, from: until_ms, unread, horizon };
}

/** Takes a step towards `now`, if there is one to take. True if more are needed. */
export function examineStep(database: IndexDatabase, now: number): boolean {
  const isDue = ({ unread, horizon }: Record<'unread' | 'horizon', number>) =>
    unread <= horizon;
  const examine = database.transaction(() => {
    const resumed = resumeDetector(database, now);
    if (!isDue(resumed)) return false;
    const { detector, step, from, horizon } = resumed;
    const until =
      numberFrom(
        database,
        `SELECT max(time_ms) FROM (SELECT time_ms FROM entries
         WHERE time_ms > ? AND time_ms <= ? ORDER BY 1 LIMIT ${ROWS_PER_STEP})`,
        from,
        horizon,
      ) ?? horizon;
    const rows = database.prepare<number[], Found>(ATTEMPTS_AND_NOTICES);
    let examined = step + 1;
    for (const { notice, ...row } of rows.iterate(from, until)) {
      examined++;
      if (notice === null) detector.observe(row);
      else detector.notice(JSON.parse(notice) as Notice, row.time);
    }
    saveStep(database, detector, examined, until);
    return firstAfter(database, until) <= horizon;
  });
  // Most calls find nothing to do, and need not wait for the other writers.
  return isDue(resumeDetector(database, now)) && examine.immediate();
}

function saveStep(
  database: IndexDatabase,
  { state, incidents }: Detector,
  step: number,
  until: number,
): void {
  database
    .prepare('INSERT INTO steps VALUES (?, ?, ?)')
    .run(step, until, JSON.stringify(state));
  database
    .prepare(
      `DELETE FROM steps
       WHERE step = (SELECT step FROM steps ORDER BY step DESC
         LIMIT 1 OFFSET ${LATEST_STEPS})
       AND step / ${ROWS_PER_STEP} = (SELECT max(step) / ${ROWS_PER_STEP}
         FROM steps earlier WHERE earlier.step < steps.step)`,
    )
    .run();
  const addEnded = database.prepare(
    'INSERT OR REPLACE INTO ended_incidents VALUES (?, ?, ?)',
  );
  for (const incident of incidents.ended) {
    addEnded.run(incident.id, step, JSON.stringify(incident));
  }
  const own = database
    .prepare<unknown[], number>(
      'UPDATE failures SET incident_id = ?, incident_step = ? WHERE row_id = ? RETURNING voter_id',
    )
    .pluck();
  updateLockouts(
    database,
    [...incidents.owned].flatMap(([row, id]) => own.all(id, step, row)),
  );
}

/** Undoes the steps that have read rows of `time` or later. Returns the voters whose failures they had taken. */
export function rewindIncidents(
  database: IndexDatabase,
  time: number,
): number[] {
  const sql = 'SELECT step FROM steps WHERE until_ms < ? ORDER BY step DESC';
  const kept = numberFrom(database, sql, time) ?? 0;
  for (const table of ['steps', 'ended_incidents']) {
    database.prepare(`DELETE FROM ${table} WHERE step > ?`).run(kept);
  }
  return database
    .prepare<[number], number>(
      `UPDATE failures SET incident_id = NULL, incident_step = NULL
       WHERE incident_step > ? RETURNING voter_id`,
    )
    .pluck()
    .all(kept);
}
