// Passes the failures of a log on, in batches, as its lines come.
//
// It keeps true that a position is saved only once every failure before it has
// been sent, so a restart repeats work and loses none.

import { Poller } from '../../core/concurrency/poller.ts';
import { getTimings } from '../../core/concurrency/timings.ts';
import type { LoggedFailure } from '../../core/events/logged-failure.ts';
import { SLOW_PAGE_WINDOWS } from '../../core/events/pairing.ts';
import type { LineBatch } from './follow.ts';
import type { KeycloakLogReader } from './reader.ts';
import type { LogPosition } from './rotation.ts';
import type { UndeliveredEvents } from './undelivered.ts';

export interface ForwardOptions {
  reader: KeycloakLogReader;
  send: (failures: LoggedFailure[]) => Promise<void>;
  sendUndelivered?: (realm: string, events: UndeliveredEvents) => Promise<void>;
  save?: (position: LogPosition) => Promise<void>;
  signal: AbortSignal;
}

const MAX_UNSENT = 1_000;
const TICK_MS = 250;

/** The last of the leading items that pass, which are all removed. */
function takeLast<T>(items: T[], passes: (item: T) => boolean): T | undefined {
  const count = items.findIndex((item) => !passes(item));
  return items.splice(0, count < 0 ? items.length : count).at(-1);
}

/** Resolves when the lines end, or the signal aborts. */
export async function forwardFailures(
  batches: AsyncIterator<LineBatch>,
  { reader, send, sendUndelivered, save, signal }: ForwardOptions,
): Promise<void> {
  const { logLineTimeoutMs, logSendIntervalMs } = getTimings();
  const unsent: LoggedFailure[] = [];
  const positions: { line: number; position: LogPosition }[] = [];
  const arrivals: { line: number; waitedMs: number }[] = [];
  const earlierArrivals: typeof arrivals = [];
  // Only time spent waiting for lines counts. While we are the slow side, the
  // event line may be in the file already.
  let waitedMs = 0;
  let sentAt = 0;

  const lastOlderThan = (list: typeof arrivals, ms: number) =>
    takeLast(list, (arrival) => waitedMs - arrival.waitedMs >= ms)?.line ?? 0;

  async function commit(): Promise<void> {
    const { settledLines } = reader;
    if (unsent.length > 0) await send(unsent.splice(0));
    for (const [realm, events] of reader.undelivered.found) {
      await sendUndelivered?.(realm, events);
    }
    reader.undelivered.found.clear();
    const done = takeLast(positions, ({ line }) => line <= settledLines);
    if (done) await save?.(done.position);
    sentAt = performance.now();
  }

  const source = new Poller(batches);
  try {
    while (!signal.aborted) {
      const since = performance.now();
      const next = await source.poll(TICK_MS);
      waitedMs += Math.min(performance.now() - since, TICK_MS);
      if (next?.done) break;
      if (next) {
        const { lines, position } = next.value;
        for (const line of lines) unsent.push(...reader.push(line));
        if (position) positions.push({ line: reader.lines, position });
        for (const list of [arrivals, earlierArrivals])
          list.push({ line: reader.lines, waitedMs });
      }
      // As patient as a reading of the whole log, or one login would become two.
      const overdue = lastOlderThan(arrivals, logLineTimeoutMs);
      const slow = lastOlderThan(
        earlierArrivals,
        SLOW_PAGE_WINDOWS * logLineTimeoutMs,
      );
      if (overdue || slow)
        unsent.push(...reader.flush(Math.max(overdue, slow), slow));
      const isDue = performance.now() - sentAt >= logSendIntervalMs;
      if (isDue || unsent.length >= MAX_UNSENT) await commit();
    }
  } finally {
    // Not awaited: a pipe may never bring its next line.
    batches.return?.().catch(() => undefined);
  }
  // With a saved position, the next start reads an unfinished failure whole.
  if (!save) unsent.push(...reader.flush());
  await commit();
}
