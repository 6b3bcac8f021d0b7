import { AsyncLocalStorage } from 'node:async_hooks';

/** The timeouts and intervals that a test would otherwise wait for. No user sets them. */
export const DEFAULT_TIMINGS = {
  /** How long a command waits for the events in flight to be stored. */
  drainTimeoutMs: 15_000,
  /** A Temporal task that has waited this long has no worker. */
  unclaimedTaskMs: 15_000,
  /** How long the log forwarder waits for a login's next line: the default pairing window. */
  logLineTimeoutMs: 5_000,
  logSendIntervalMs: 1_000,
  /** The limit for one run of a realm's regular expression. */
  regexTimeoutMs: 1_000,
  /** How long the site reuses a server's response. */
  probeCacheMs: 3_000,
  /** Scrapes this close share one reading: Temporal allows ten list calls a second. */
  gaugeCacheMs: 2_000,
  /** How often the search for incidents lists the boards, reads a busy one, and asks what is in flight. */
  boardListIntervalMs: 10_000,
  busyBoardIntervalMs: 2_000,
  inFlightIntervalMs: 5_000,
};

export type Timings = typeof DEFAULT_TIMINGS;

const storage = new AsyncLocalStorage<Timings>();

/** Runs `work`, and all that it starts, with these `timings`. */
export function withTimings<T>(timings: Timings, work: () => T): T {
  return storage.run(timings, work);
}

export function getTimings(): Timings {
  return storage.getStore() ?? DEFAULT_TIMINGS;
}
