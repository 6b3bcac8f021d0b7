import { getTimings } from '../core/concurrency/timings.ts';
import { messageOf } from '../core/input/errors.ts';
import { waitBriefly, withServerTimeout } from '../board-index/deadlines.ts';

export type Reading<T> =
  | { state: 'ok'; value: T }
  | { state: 'down'; cause: string }
  | { state: 'waiting' | 'not-configured' };

const STALE_MS = 30_000;

/**
 * A server's latest answer to one query, cached for all visitors. It never
 * rejects, and never gives an answer older than `STALE_MS`.
 */
export class Probe<T> {
  private last: Reading<T> = { state: 'waiting' };
  private answeredAt = 0;
  private asking?: Promise<void>;

  /** Without `ask`, the server is not configured. */
  constructor(private readonly ask?: () => Promise<T>) {}

  async read(): Promise<Reading<T>> {
    if (!this.ask) return { state: 'not-configured' };
    if (this.age() > getTimings().probeCacheMs) {
      // Only the request that starts the query waits, so a hung server slows few pages.
      const mustWait = !this.asking || this.age() > STALE_MS;
      this.asking ??= this.update(this.ask);
      if (mustWait) await waitBriefly(this.asking);
    }
    return this.age() > STALE_MS ? { state: 'waiting' } : this.last;
  }

  private age(): number {
    return Date.now() - this.answeredAt;
  }

  private async update(ask: () => Promise<T>): Promise<void> {
    try {
      this.last = { state: 'ok', value: await withServerTimeout(ask()) };
    } catch (error) {
      this.last = { state: 'down', cause: messageOf(error) };
    }
    this.answeredAt = Date.now();
    this.asking = undefined;
  }
}
