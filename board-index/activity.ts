import { DAY_MS, HOUR_MS, LOGGED_IN, MINUTE_MS } from './counts.ts';
import type { IndexDatabase } from './database.ts';

const MIN_BARS = 30;
const MAX_BARS = 60;
const MAX_CAS = 8;
const BAR_WIDTHS = [
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MINUTE_MS),
  ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR_MS),
  ...[1, 2, 7].map((days) => days * DAY_MS),
];

export interface Bar {
  start: number;
  logins: number;
  failures: number;
}

export interface Tally {
  name: string;
  total: number;
}

export interface Activity {
  barMs: number;
  bars: Bar[];
  logins: number;
  failures: number;
  byVerdict: Tally[];
  /** Only the failures that Keycloak's log gave a cause. */
  byCause: Tally[];
  /** The CAs with the most failures. */
  byCa: Tally[];
}

interface Span {
  first: number;
  last: number;
}

function wholeSpan(database: IndexDatabase): Span {
  const edge = (end: 'min' | 'max') =>
    database
      .prepare<[], number | null>(
        `SELECT ${end}(start_ms) FROM counts WHERE width_ms = ${MINUTE_MS}`,
      )
      .pluck()
      .get() ?? 0;
  return { first: edge('min'), last: edge('max') };
}

/** Bars start on round local times, as far as the stored totals allow. */
function layOut({ first, last }: Span) {
  const least = (last - first) / MAX_BARS;
  const barMs =
    BAR_WIDTHS.find((width) => width >= least) ??
    Math.ceil(least / DAY_MS) * DAY_MS;
  const width = barMs < HOUR_MS ? MINUTE_MS : HOUR_MS;
  const zoneMs = (new Date(last).getTimezoneOffset() || 0) * MINUTE_MS;
  const shift = Math.round(zoneMs / width) * width;
  const barOf = (time: number) => Math.floor((time - shift) / barMs);
  const length = Math.max(MIN_BARS, barOf(last) - barOf(first) + 1);
  const origin = (barOf(last) + 1 - length) * barMs + shift;
  const since = first - (first % width);
  return { barMs, width, length, origin, since, last };
}

/** Logins and failures of the last `periodMs`, or else of the whole log. */
export function readActivity(
  database: IndexDatabase,
  periodMs?: number,
  now = Date.now(),
): Activity {
  const layout = layOut(
    periodMs ? { first: now - periodMs, last: now } : wholeSpan(database),
  );
  const { barMs, length, origin } = layout;
  const inSpan = `FROM counts WHERE width_ms = @width AND total > 0
    AND start_ms BETWEEN @since AND @last`;
  const all = <T>(sql: string) => database.prepare<object, T>(sql).all(layout);
  const failuresBy = (column: string) =>
    all<Tally>(
      `SELECT ${column} AS name, sum(total) AS total ${inSpan}
       AND outcome <> '${LOGGED_IN}' GROUP BY 1 ORDER BY 2 DESC, 1`,
    );

  const bars = Array.from({ length }, (_, position) => ({
    start: origin + position * barMs,
    logins: 0,
    failures: 0,
  }));
  for (const { position, isLogin, total } of all<
    Record<'position' | 'isLogin' | 'total', number>
  >(
    `SELECT CAST((start_ms - @origin) / @barMs AS INTEGER) AS position,
     outcome = '${LOGGED_IN}' AS isLogin, sum(total) AS total ${inSpan} GROUP BY 1, 2`,
  )) {
    const bar = bars[position];
    if (bar) bar[isLogin ? 'logins' : 'failures'] = total;
  }
  return {
    barMs,
    bars,
    logins: bars.reduce((sum, bar) => sum + bar.logins, 0),
    failures: bars.reduce((sum, bar) => sum + bar.failures, 0),
    byVerdict: failuresBy('outcome'),
    byCause: failuresBy('cause').filter(({ name }) => name !== ''),
    byCa: failuresBy('issuer_cn').slice(0, MAX_CAS),
  };
}
