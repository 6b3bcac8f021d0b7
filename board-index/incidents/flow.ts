import { HOUR_MS, MINUTE_MS } from '../counts.ts';

const REMEMBERED = 100;
const LATEST = 20;
const STEADY = { count: 50, ms: 3 * MINUTE_MS };
const SHORTEST_SILENCE_MS = 45_000;
// About one false alarm in e^10 days of an even flow.
const SILENCE_EVIDENCE = 10;

/** Things that have been coming without a break, and the times of the latest. */
export interface Flow {
  since: number;
  count: number;
  times: number[];
}

export const emptyFlow = (): Flow => ({ since: 0, count: 0, times: [] });

export function addToFlow(flow: Flow, time: number): void {
  if (time - (flow.times.at(-1) ?? -Infinity) > HOUR_MS) {
    Object.assign(flow, emptyFlow(), { since: time });
  }
  flow.count++;
  if (flow.times.push(time) > REMEMBERED) flow.times.shift();
}

/** Arrivals a millisecond up to `time`. It follows a fall sooner than a rise. */
export function rateOf({ times }: Flow, time: number): number | null {
  if (times.length < 3) return null;
  // Rows keep whole seconds.
  const rate = (some: number[]) =>
    (some.length - 1) / (time - (some[0] ?? time) + 1000);
  return Math.min(rate(times), rate(times.slice(-LATEST)));
}

/** Set if a steady flow has been silent for longer than chance allows. */
export function findSilence(flow: Flow, now: number) {
  const start = flow.times.at(-1) ?? now;
  if (now - start < SHORTEST_SILENCE_MS) return undefined;
  const rate = rateOf(flow, start);
  const isSteady =
    flow.count >= STEADY.count && start - flow.since >= STEADY.ms;
  if (!rate || !isSteady) return undefined;
  const missed = Math.log(flow.count) + SILENCE_EVIDENCE;
  const raisedAt =
    start + Math.max(SHORTEST_SILENCE_MS, Math.ceil(missed / rate));
  return raisedAt <= now ? { start, raisedAt, rate } : undefined;
}
