// The board's rows, newest first. A page starts at a row and not at an offset, so
// new rows move no page, and the last page costs no more than the first.

import { HOUR_MS, LOGGED_IN } from './counts.ts';
import type { IndexDatabase } from './database.ts';
import type { Identity } from './identities.ts';

/** A row must pass every filter that is given. */
export interface LogFilter {
  /** One of `TYPE_GROUPS`, or a row's own type, such as `CastVote`. */
  type?: string;
  outcome?: string;
  /** '' stands for no cause, and for no certificate. */
  cause?: string;
  ca?: string;
  /** Unix milliseconds. The first is included and the second is not. */
  from?: number;
  until?: number;
}

/** The rows that are older than the row `before`, or newer than the row `after`. */
export interface LogCursor {
  before?: number;
  after?: number;
}

export interface LogRow extends Identity {
  row_id: number;
  time_ms: number;
  type: string;
  ca: string;
  /** Null if it is no login, or a failure that waits for its verdict. */
  outcome: string | null;
  cause: string | null;
  error: string | null;
  is_recovered: number;
  /** Null if the row names nobody. */
  identity_id: number | null;
}

// These read the time index, and the table only for rows that have no outcome.
const IS_FAILURE = `type = 'LOGIN_ERROR' AND (outcome IS NOT NULL OR error IS NOT NULL)`;
export const TYPE_GROUPS = new Map([
  ['login', `outcome = '${LOGGED_IN}'`],
  ['failure', IS_FAILURE],
  ['other', 'outcome IS NULL AND error IS NULL'],
]);

const placeOf = (row: string) =>
  `(SELECT time_ms, row_id FROM entries WHERE row_id = @${row})`;

const CONDITIONS: Record<keyof (LogFilter & LogCursor), string> = {
  type: 'type = @type',
  outcome: 'outcome = @outcome',
  cause: "ifnull(cause, '') = @cause",
  ca: 'ca = @ca',
  from: 'time_ms >= @from',
  until: 'time_ms < @until',
  before: `(time_ms, row_id) < ${placeOf('before')}`,
  after: `(time_ms, row_id) > ${placeOf('after')}`,
};

function toConditions(given: LogFilter & LogCursor): string {
  const type = TYPE_GROUPS.get(given.type ?? '') ?? CONDITIONS.type;
  // A cursor is the tighter bound. The + keeps SQLite from seeking by the other.
  const from = `${given.after === undefined ? '' : '+'}${CONDITIONS.from}`;
  const until = `${given.before === undefined ? '' : '+'}${CONDITIONS.until}`;
  const conditions = Object.entries({ ...CONDITIONS, type, from, until })
    .filter(([name]) => given[name as keyof typeof given] !== undefined)
    .map(([, condition]) => condition);
  return conditions.join(' AND ') || 'true';
}

/** Up to `limit` rows, the nearest to the cursor first. */
export function readLog(
  database: IndexDatabase,
  given: LogFilter & LogCursor,
  limit: number,
): LogRow[] {
  const order = given.after === undefined ? 'DESC' : 'ASC';
  return database
    .prepare<object, LogRow>(
      `SELECT row_id, time_ms, type, ca, outcome, cause, error, is_recovered,
         subject_dn, issuer_cn, user_id, username, identity_id
       FROM entries INDEXED BY entries_time LEFT JOIN identities ON id = identity_id
       WHERE ${toConditions(given)}
       ORDER BY time_ms ${order}, row_id ${order} LIMIT @limit`,
    )
    .all({ ...given, limit });
}

/** The rows that pass the filter, and the attempts as the overview counts them. */
export function countLog(database: IndexDatabase, filter: LogFilter) {
  const { from = -Infinity, until = Infinity, type } = filter;
  const value = (sql: string, given: LogFilter) =>
    database.prepare<object, number>(sql).pluck().get(given) ?? 0;
  // Whole hours are counted already, so only the edges read rows.
  const first = Math.min(until, Math.ceil(from / HOUR_MS) * HOUR_MS);
  const last = Math.max(first, Math.floor(until / HOUR_MS) * HOUR_MS);
  const conditions = toConditions({ ...filter, from, until });
  const countRows = (more: string) => {
    const edge = `SELECT count(*) FROM entries INDEXED BY entries_time WHERE ${conditions} AND ${more}`;
    const hours = `SELECT total(total) FROM entry_counts WHERE ${conditions} AND ${more}`;
    return (
      value(edge, { ...filter, from, until: first }) +
      value(hours, { ...filter, from: first, until: last }) +
      value(edge, { ...filter, from: last, until })
    );
  };
  const hasFailures = [undefined, 'failure', 'LOGIN_ERROR'].includes(type);
  const failures = `SELECT count(*) FROM (SELECT time_ms, outcome, cause,
    ifnull(issuer_cn, '') AS ca FROM failures INDEXED BY failures_time)
    WHERE ${toConditions({ ...filter, type: undefined })}`;
  return {
    rows: countRows('true'),
    logins: countRows(`outcome = '${LOGGED_IN}'`),
    failures: hasFailures ? value(failures, filter) : 0,
  };
}

export interface LogPage {
  rows: LogRow[];
  /** Where the next pages start, if there are any. */
  older?: LogCursor;
  newer?: LogCursor;
}

export function readLogPage(
  database: IndexDatabase,
  filter: LogFilter,
  cursor: LogCursor,
  size: number,
): LogPage {
  const found = readLog(database, { ...filter, ...cursor }, size + 1);
  const rows = found.slice(0, size);
  const hasMore = found.length > size;
  const isGoingBack = cursor.after !== undefined;
  if (isGoingBack) rows.reverse();
  const [first, last] = [rows[0], rows.at(-1)];
  const hasNewer = isGoingBack ? hasMore : cursor.before !== undefined;
  return {
    rows,
    older:
      last && (isGoingBack || hasMore) ? { before: last.row_id } : undefined,
    newer: first && hasNewer ? { after: first.row_id } : undefined,
  };
}
