import {
  LOGIN,
  LOGIN_ERROR,
  type KeycloakEvent,
} from '../../core/events/keycloak-event.ts';
import type { Period, ResumePoint } from '../../ledger/attestations.ts';
import { ROUNDING_MS } from './align.ts';
import { judge, type Grounds, type Scope } from './judge.ts';
import { match, type Matched } from './match.ts';
import type { Sides } from './sides.ts';
import { covers, LINE_LAG_MS, type Standing } from './standing.ts';
import type { Traits } from './traits.ts';

export interface Outcome extends Pick<Matched, 'aheadMs' | 'late'> {
  /** Of the events. Absent if there are none. */
  span?: { since: number; until: number };
  types: string[];
  events: number;
  rows: number;
  matched: number;
  missing?: Period;
  extra?: Period;
  /** Logins that Keycloak kept no event of. */
  unchecked?: Period;
  /** Rows of other types that it kept no event of. */
  otherRows: number;
  /** Rows that are newer than the events. */
  laterRows: number;
  /** Events that have no row yet, and may still get one, or may have a late one. */
  undecided: number;
}

export interface MissingEvent {
  event: KeycloakEvent;
  /** Why adding it could double it. */
  hazard: 'dead-letter' | 'similar-row' | null;
}

/** The listener may wait this long for the broker before it logs its error. */
const CONNECT_TIMEOUT_MS = 60_000;
/** How far a resumed comparison reads back. */
export const OVERLAP_MS = 120_000;

const IS_MISSING = "doubt IS NULL OR doubt IN ('dead-letter', 'similar-row')";

/** What a board and Keycloak's stored events have in common, and what not. */
export class Comparison {
  private constructor(
    private readonly sides: Sides,
    private readonly grounds: Grounds,
  ) {}

  /** Call it once, when both sides are whole. */
  static async of(sides: Sides, scope: Scope): Promise<Comparison> {
    const { database } = sides;
    const span = database
      .prepare<[], Outcome['span']>(
        'SELECT min(time) AS since, max(time) AS until FROM events HAVING count(*) > 0',
      )
      .get();
    const types =
      scope.types ??
      database
        .prepare<[], string>('SELECT DISTINCT type FROM events')
        .pluck()
        .all();
    const matched = await match(database, scope.live ? Infinity : span?.until);
    const grounds = { ...scope, types, matched, span };
    judge(database, grounds);
    return new Comparison(sides, grounds);
  }

  get outcome(): Outcome {
    const { span, matched, types, resume, live } = this.grounds;
    const rows = (where: string) =>
      this.periodOf(`left_rows JOIN rows USING (id) WHERE ${where}`);
    const events = (where: string) =>
      this.periodOf(`left_events JOIN events USING (id) WHERE ${where}`);
    const isLogin = `type IN ('${LOGIN}', '${LOGIN_ERROR}')`;
    const seen = this.sides.database
      .prepare<[], string>(
        'SELECT DISTINCT type FROM events UNION SELECT type FROM rows',
      )
      .pluck()
      .all();
    return {
      span: span && {
        since: resume?.until ?? span.since,
        until: live?.until ?? span.until,
      },
      types: seen.filter((type) => types.includes(type)),
      events: this.periodOf('events')?.count ?? 0,
      rows: this.periodOf('rows')?.count ?? 0,
      matched: matched.count,
      late: matched.late,
      aheadMs: matched.aheadMs,
      missing: events(IS_MISSING),
      undecided: events("doubt IN ('waiting', 'late-or-retry')")?.count ?? 0,
      extra: rows("state = 'extra'"),
      unchecked: rows(`state = 'unchecked' AND ${isLogin}`),
      otherRows: rows(`state = 'unchecked' AND NOT ${isLogin}`)?.count ?? 0,
      laterRows: rows("state = 'later'")?.count ?? 0,
    };
  }

  /** Oldest first. */
  *missing(): Generator<MissingEvent> {
    const found = this.sides.database.prepare<
      [],
      { json: string; hazard: MissingEvent['hazard'] }
    >(
      `SELECT json, doubt AS hazard FROM left_events JOIN events USING (id) JOIN texts USING (id)
       WHERE ${IS_MISSING} ORDER BY time, id`,
    );
    for (const { json, hazard } of found.iterate()) {
      yield { event: JSON.parse(json) as KeycloakEvent, hazard };
    }
  }

  extraRowIds(): IterableIterator<number> {
    return this.sides.database
      .prepare<[], number>(
        "SELECT id FROM left_rows WHERE state = 'extra' ORDER BY id",
      )
      .pluck()
      .iterate();
  }

  /** Holds back the missing event that a dead letter would become, if it were replayed. */
  holdFor({ key, name }: Traits, arrivedAt: number): void {
    this.sides.database
      .prepare(
        `UPDATE left_events SET doubt = 'dead-letter' WHERE id = (
           SELECT id FROM left_by_key JOIN left_events USING (id)
           WHERE key = @key AND doubt IS NULL
           ORDER BY name != @name, time > @latest, abs(time - @latest) LIMIT 1)`,
      )
      .run({
        key,
        name,
        latest: arrivedAt + this.grounds.matched.aheadMs + ROUNDING_MS,
      });
  }

  /**
   * Whether it has fewer events than a known gap in its span. A page of lost
   * events that was not saved leaves no other trace.
   */
  hides({ missing, undelivered }: Standing): boolean {
    const { span } = this.grounds;
    const hasFewer = (
      gap: Period | undefined,
      earlierMs: number,
      where: string,
    ) => {
      if (!gap || !span || !covers(span, gap, LINE_LAG_MS)) return false;
      const from = `events WHERE time BETWEEN ${gap.since - earlierMs} AND ${gap.until} AND ${where}`;
      return (this.periodOf(from)?.count ?? 0) < gap.count;
    };
    const hasNoMessage =
      'id IN (SELECT id FROM left_events UNION SELECT event FROM same_id)';
    return (
      hasFewer(missing, 0, 'true') ||
      hasFewer(undelivered, CONNECT_TIMEOUT_MS, hasNoMessage)
    );
  }

  /** @param lastRow The last that was read. */
  resumeAfter(lastRow: number, until: number): ResumePoint {
    const ask = (sql: string, ...values: number[]) =>
      this.sides.database
        .prepare<number[], number>(sql)
        .pluck()
        .get(...values) ?? lastRow + 1;
    const tooNew = ask("SELECT min(id) FROM left_rows WHERE state = 'later'");
    const edge = until - OVERLAP_MS - this.grounds.matched.aheadMs;
    const firstRow = Math.min(
      tooNew,
      ask('SELECT min(id) FROM rows WHERE time >= ?', edge),
    );
    return { until, lastRow: tooNew - 1, firstRow };
  }

  private periodOf(from: string): Period | undefined {
    const inRange = (time: string) => `max(0, min(${time}, 8000000000000000))`;
    return this.sides.database
      .prepare<[], Period>(
        `SELECT ${inRange('min(time)')} AS since, ${inRange('max(time)')} AS until, count(*) AS count
         FROM ${from} HAVING count(*) > 0`,
      )
      .get();
  }
}
