import { messageOf } from '../../core/input/errors.ts';
import type { BoardIndex, IndexProgress } from '../board-index.ts';
import { FRESH_MS, NOT_ASKED, type Watermark } from '../watermark.ts';
import { HOUR_MS, LOGGED_IN, MINUTE_MS } from '../counts.ts';
import type { IndexDatabase } from '../database.ts';
import type { Incident } from './incident.ts';
import { MIN_VOTERS } from './series.ts';
import { resumeDetector, UNJUDGED, VERDICT_WAIT_MS } from './steps.ts';

/** Future-dated rows count only among this many newest: later ones show a fixed clock. */
const RECENT_ROWS = 2000;

export interface Alarm {
  /**
   * Only `current` says that there are no incidents but these.
   * - `unreadable`, `behind`: the index cannot read the ledger, or is still reading.
   * - `clock`: recent rows are dated in the future, and wait for their time.
   * - `delayed`: events have yet to reach the ledger.
   * - `unjudged`: recent failures have no verdicts, so they cannot be counted.
   */
  state: 'current' | 'unreadable' | 'behind' | 'clock' | 'delayed' | 'unjudged';
  /** The open ones first, and then the newest. */
  incidents: Incident[];
  problem?: string;
  /** The watermark. */
  wholeUntil?: number;
}

export const isOpen = ({ end }: Incident) => end === null;

/** If so, the alarm's incidents are real, although there may be more. */
export const hasEveryStoredRow = ({ state }: Alarm) =>
  state !== 'unreadable' && state !== 'behind';

export function unreadableAlarm(error: unknown): Alarm {
  return { state: 'unreadable', incidents: [], problem: messageOf(error) };
}

function withVoters(database: IndexDatabase, incidents: Incident[]) {
  const count = database.prepare<
    [string],
    Pick<Incident, 'voters' | 'gotIn' | 'lockedOut'>
  >(
    `SELECT count(*) AS voters, total(got_in) AS gotIn, total(is_out) AS lockedOut
     FROM incident_voters WHERE incident_id = ?`,
  );
  return incidents
    .map((incident) => ({ ...incident, ...count.get(incident.id) }))
    .sort((a, b) => +isOpen(b) - +isOpen(a) || b.start - a.start);
}

/**
 * A broker that stamps no time turns our own outage into a gap in the rows. But then
 * the missed logins all come at once, far faster than voters could come back.
 */
function wasBacklog(database: IndexDatabase, incident: Incident): boolean {
  const { start, end, usualPerMinute } = incident;
  if (end === null) return false;
  const half = Math.ceil(
    ((usualPerMinute ?? 0) * (end - start)) / MINUTE_MS / 2,
  );
  const sql = `SELECT 1 FROM entries WHERE time_ms BETWEEN ? AND ?
    AND outcome = '${LOGGED_IN}' LIMIT 1 OFFSET ?`;
  const soon = end + Math.min((end - start) / 20, MINUTE_MS);
  return database.prepare(sql).get(end, soon, half) !== undefined;
}

/** Reports future-dated rows, if there are enough of them to hide an incident. */
function describeClock(database: IndexDatabase, now: number) {
  const latest = database
    .prepare<[number], number>(
      `SELECT max(time_ms) FROM entries INDEXED BY entries_time WHERE time_ms > ?
       AND row_id > (SELECT max(row_id) FROM entries) - ${RECENT_ROWS}
       HAVING count(*) >= ${MIN_VOTERS}`,
    )
    .pluck()
    .get(now + FRESH_MS);
  return (
    latest &&
    `rows are dated up to ${Math.round((latest - now) / 1000)} s ahead: Keycloak's clock is fast, or this machine's is slow`
  );
}

/** The incidents at `completeAt`, a time at which the index had every row. */
export function readIncidents(
  database: IndexDatabase,
  completeAt: number,
  now = completeAt,
  { wholeUntil, cause }: Watermark = { wholeUntil: completeAt },
): Alarm {
  const { detector, from, unread, horizon } = resumeDetector(
    database,
    completeAt,
  );
  const seenUntil = Math.min(horizon, unread - 1);
  // Past the watermark, a gap in the rows may be our own delay, and not a silence.
  detector.advance(Math.max(from, Math.min(seenUntil, wholeUntil ?? 0)));
  const isShown = (incident: Incident) =>
    incident.kind !== 'silence' ||
    (incident.raisedAt <= (wholeUntil ?? Infinity) &&
      !wasBacklog(database, incident));
  const stored = database
    .prepare<[], string>('SELECT incident FROM ended_incidents')
    .pluck()
    .all()
    .map((text) => JSON.parse(text) as Incident);
  const { incidents: found } = detector;
  const incidents = withVoters(
    database,
    [...stored, ...found.ended, ...found.list()].filter(isShown),
  );
  const unjudged = database
    .prepare<number[], number>(
      `SELECT count(*) ${UNJUDGED} AND time_ms BETWEEN ? AND ?`,
    )
    .pluck()
    .get(now - HOUR_MS, completeAt - VERDICT_WAIT_MS);
  const known = { incidents, wholeUntil };
  // Another reader of the index may have taken the detector back meanwhile.
  if (now - completeAt > FRESH_MS || horizon - seenUntil > FRESH_MS) {
    return { ...known, state: 'behind' };
  }
  const clock = describeClock(database, now);
  if (clock) return { ...known, state: 'clock', problem: clock };
  if (cause || completeAt - (wholeUntil ?? 0) > 2 * FRESH_MS) {
    return { ...known, state: 'delayed', problem: cause ?? NOT_ASKED };
  }
  const state = (unjudged ?? 0) < MIN_VOTERS ? 'current' : 'unjudged';
  return { ...known, state };
}

/** A close ends what was open, and after it no silence is an incident. */
function endAtClose(
  { incidents }: Alarm,
  { closed, rowsRead }: IndexProgress,
): Incident[] {
  if (!closed) return incidents;
  return incidents.flatMap((incident): Incident[] => {
    const { kind, raisedAt, end } = incident;
    const goesOn = kind !== 'silence' && rowsRead > closed.lastRow;
    if (goesOn || (end ?? Infinity) <= closed.at) return [incident];
    if (kind === 'silence' && raisedAt > closed.at) return [];
    return [{ ...incident, end: closed.at, ending: 'voting-stopped' }];
  });
}

/** What the site, the command and the gauges all go by. It never throws. */
export function readAlarm(index: BoardIndex, progress: IndexProgress): Alarm {
  const { completeAt = 0, watermark, problem } = progress;
  try {
    const found = index.query((database) =>
      database.transaction(readIncidents)(
        database,
        completeAt,
        Date.now(),
        watermark,
      ),
    );
    const alarm = { ...found, incidents: endAtClose(found, progress) };
    return problem ? { ...alarm, state: 'unreadable', problem } : alarm;
  } catch (error) {
    return unreadableAlarm(error);
  }
}
