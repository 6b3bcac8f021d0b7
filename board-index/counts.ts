import type { Database } from 'better-sqlite3';
import type { FailureCause } from '../core/events/causes.ts';

export const MINUTE_MS = 60_000;
export const HOUR_MS = 60 * MINUTE_MS;
export const DAY_MS = 24 * HOUR_MS;

/** The outcomes that are not verdicts. */
export const LOGGED_IN = 'logged-in';
export const NO_VERDICT = 'no-verdict';

/** Why attempts failed, as far as it is known. */
export interface Reason {
  /** A verdict, or `NO_VERDICT`. */
  outcome: string;
  cause: FailureCause | null;
}

export interface Counted {
  time_ms: number;
  outcome: string;
  cause: string | null;
  issuer_cn: string | null;
}

/** Keeps totals by the minute and by the hour, so that no page counts rows. */
export class Counter {
  private readonly changes = new Map<string, Counted & { change: number }>();

  add({ time_ms, outcome, cause, issuer_cn }: Counted, change = 1): void {
    time_ms -= time_ms % MINUTE_MS;
    // The key is unambiguous, because only a CA's name can contain a space.
    const key = `${time_ms} ${outcome} ${cause ?? ''} ${issuer_cn ?? ''}`;
    const known = this.changes.get(key);
    if (known) known.change += change;
    else this.changes.set(key, { time_ms, outcome, cause, issuer_cn, change });
  }

  store(database: Database): void {
    const add = database.prepare(
      `INSERT INTO counts VALUES (?, ?, ?, ?, ?, ?)
       ON CONFLICT DO UPDATE SET total = total + excluded.total`,
    );
    for (const each of this.changes.values()) {
      const { time_ms, outcome, cause, issuer_cn, change } = each;
      for (const width of [MINUTE_MS, HOUR_MS]) {
        const start = time_ms - (time_ms % width);
        add.run(width, start, outcome, cause ?? '', issuer_cn ?? '', change);
      }
    }
  }
}
