// Takes the events and rows that belong together out of a comparison.
//
// It keeps true that:
// - a row may be late by any time, and never comes long before its event;
// - a clock that is wrong by a steady amount changes nothing;
// - a row from after the last saved event, which may be a retry's, hides no loss.

import { setImmediate as yieldToOthers } from 'node:timers/promises';
import type { Database } from 'better-sqlite3';
import { align, JITTER_MS, ROUNDING_MS, type Timed } from './align.ts';

export interface Matched {
  count: number;
  /** How far Keycloak's clock is ahead of the rows'. Add it to a row's time. */
  aheadMs: number;
  /** How long the last rows took to arrive. Infinity if nothing shows it. */
  endLagMs: number;
  /** The first and the last row that has an event, with times on Keycloak's clock. */
  first?: Timed;
  last?: Timed;
  /** Rows from after the last saved event that were taken to be late. */
  late: number;
}

/** Fewer voters than this cannot show that a clock is far off. */
const MIN_ANCHORS = 3;
const MAX_UNPROVEN_SKEW_MS = 60_000;
const END_ANCHORS = 9;
const MAX_LATE_MS = 15 * 60_000;
const ITEMS_BETWEEN_PAUSES = 20_000;

interface Item extends Timed {
  key: number;
  is_row: number;
}

export const isBefore = (a: Omit<Timed, 'name'>, b: Omit<Timed, 'name'>) =>
  (a.time - b.time || a.id - b.id) < 0;

/** Goes by the voters who have as many rows as events. */
function measureClocks(database: Database) {
  database.exec(`CREATE TABLE anchors AS
    SELECT max(time) FILTER (WHERE NOT is_row) AS time,
      max(time) FILTER (WHERE is_row) - max(time) FILTER (WHERE NOT is_row) AS lag
    FROM items GROUP BY key HAVING 2 * total(is_row) = count(*)`);
  const ask = (sql: string) => database.prepare<[], number>(sql).pluck().get();
  const count = ask('SELECT count(*) FROM anchors') ?? 0;
  const median = (from: string, size: number) =>
    ask(`SELECT lag FROM ${from} ORDER BY lag LIMIT 1 OFFSET ${size >> 1}`);
  const lag = median('anchors', count) ?? 0;
  const isBelievable = count >= MIN_ANCHORS || -lag <= MAX_UNPROVEN_SKEW_MS;
  const aheadMs = lag < -ROUNDING_MS && isBelievable ? -lag : 0;
  const newest = `(SELECT lag FROM anchors ORDER BY time DESC LIMIT ${END_ANCHORS})`;
  const endLag = median(newest, Math.min(count, END_ANCHORS)) ?? Infinity;
  return { aheadMs, endLagMs: Math.max(0, endLag + aheadMs) };
}

async function* readGroups(database: Database): AsyncGenerator<Item[]> {
  const group: Item[] = [];
  let read = 0;
  const items = database.prepare<[], Item>(
    'SELECT * FROM items ORDER BY key, time, id',
  );
  for (const item of items.iterate()) {
    if (group[0] && group[0].key !== item.key) yield group.splice(0);
    group.push(item);
    // SQLite answers at once, which would starve a worker's heartbeats.
    if (++read % ITEMS_BETWEEN_PAUSES === 0) await yieldToOthers();
  }
  yield group;
}

/**
 * Leaves the ids of what has no partner in `left_events` and `left_rows`.
 *
 * @param savedUntil The last event's time, if Keycloak has stored more since.
 */
export async function match(
  database: Database,
  savedUntil = Infinity,
): Promise<Matched> {
  database.exec(`
    CREATE TABLE same_id AS SELECT events.id AS event, min(rows.id) AS row, rows.time AS time
      FROM rows JOIN events USING (event_id) GROUP BY events.id;
    CREATE TABLE items AS
      SELECT key, time, id, name, 0 AS is_row FROM events WHERE id NOT IN (SELECT event FROM same_id)
      UNION ALL SELECT key, time, id, name, 1 FROM rows WHERE id NOT IN (SELECT row FROM same_id)
      ORDER BY key, time, id;
    CREATE TABLE left_events (id INTEGER PRIMARY KEY, doubt TEXT);
    CREATE TABLE left_rows (id INTEGER PRIMARY KEY, state TEXT);
    CREATE TABLE maybe_late (event INTEGER, event_time INTEGER, row INTEGER, time INTEGER)`);
  const found: Matched = { count: 0, late: 0, ...measureClocks(database) };
  const end = savedUntil + found.endLagMs + ROUNDING_MS;
  let lastEventTime = 0;
  const count = (event: Pick<Timed, 'time'>, row: Timed) => {
    found.count++;
    lastEventTime = Math.max(lastEventTime, event.time);
    if (!found.first || isBefore(row, found.first)) found.first = row;
    if (!found.last || isBefore(found.last, row)) found.last = row;
  };
  const sameId = database.prepare<[], Timed>(
    'SELECT row AS id, time, 0 AS name FROM same_id',
  );
  for (const row of sameId.iterate()) count(row, row);

  const leaveEvent = database.prepare(
    'INSERT INTO left_events VALUES (?, NULL)',
  );
  const leaveRow = database.prepare('INSERT INTO left_rows VALUES (?, NULL)');
  const keepLate = database.prepare(
    'INSERT INTO maybe_late VALUES (?, ?, ?, ?)',
  );
  database.exec('BEGIN');
  for await (const group of readGroups(database)) {
    const rows = group.filter(({ is_row }) => is_row);
    for (const row of rows) row.time += found.aheadMs;
    const events = group.filter(({ is_row }) => !is_row);
    const within = align(
      events,
      rows.filter(({ time }) => time <= end),
      count,
    );
    const beyond = align(
      within.events.sort((a, b) => a.time - b.time),
      rows.filter(({ time }) => time > end),
      (event, row) => keepLate.run(event.id, event.time, row.id, row.time),
    );
    for (const { id } of beyond.events) leaveEvent.run(id);
    for (const { id } of within.rows.concat(beyond.rows)) leaveRow.run(id);
  }
  database.exec('COMMIT');
  found.late = settleLateRows(database, found, end, lastEventTime);
  found.count += found.late;
  return found;
}

/**
 * A row after the last saved event is its event's if it came soon, and before the
 * log went on to events that were not saved. If it came long after later events
 * had their rows, it is a retry's. In between, nothing tells.
 */
function settleLateRows(
  database: Database,
  { aheadMs, endLagMs }: Matched,
  end: number,
  lastEventTime: number,
): number {
  const wentOnAt =
    database
      .prepare<[number, number], number>(
        'SELECT min(time + ?) FROM left_rows JOIN rows USING (id) WHERE time > ?',
      )
      .pluck()
      .get(aheadMs, end - aheadMs) ?? Infinity;
  const isSoon = 'time - event_time <= @latest';
  const limits = {
    latest: endLagMs + MAX_LATE_MS,
    wentOnAt,
    overtaken: lastEventTime - JITTER_MS,
  };
  const run = (sql: string) => database.prepare(sql).run(limits).changes;
  const late = run(
    `DELETE FROM maybe_late WHERE ${isSoon} AND time <= @wentOnAt`,
  );
  run(`INSERT INTO left_events SELECT event,
    iif(${isSoon} OR event_time >= @overtaken, 'late-or-retry', NULL) FROM maybe_late`);
  run('INSERT INTO left_rows SELECT row, NULL FROM maybe_late');
  return late;
}
