import type { SequentInput } from './sequent-input.ts';

const MAX_AHEAD_MS = 5 * 60_000;
const MAX_AGE_MS = 30 * 24 * 3600_000;

/**
 * Whether another machine's time can be that of an event that arrived at
 * `arrivedAt`. A wrong clock, or seconds in place of milliseconds, cannot.
 */
export function isPlausibleTime(
  time: unknown,
  arrivedAt: number,
): time is number {
  return (
    typeof time === 'number' &&
    Number.isInteger(time) &&
    time <= arrivedAt + MAX_AHEAD_MS &&
    time >= arrivedAt - MAX_AGE_MS
  );
}

/** The input, without an `event_time_ms` that cannot be true. */
export function withPlausibleTime(
  input: SequentInput,
  arrivedAt: number,
): SequentInput {
  const time = input.event_time_ms;
  return time === undefined || isPlausibleTime(time, arrivedAt)
    ? input
    : { ...input, event_time_ms: undefined };
}
