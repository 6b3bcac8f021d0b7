import { BadMessageError } from './bad-message.ts';

// Fixed bounds, because a retry or a replay must judge an event as the first try did.
const EARLIEST_MS = Date.UTC(2000, 0);
const LATEST_MS = Date.UTC(2100, 0);
const OTHER_UNITS = Object.entries({
  seconds: 1000,
  microseconds: 1e-3,
  nanoseconds: 1e-6,
});
const OUT_OF_RANGE = 'is not between the years 2000 and 2100';

const isLoginTime = (ms: number) => ms >= EARLIEST_MS && ms < LATEST_MS;

function refuse(time: number, problem: string): never {
  throw new BadMessageError(
    'wrong-shape',
    `Keycloak event, field time: ${time} ${problem}; it must be in Unix milliseconds`,
  );
}

/** Refuses a raw event's `time` in another unit. Times counted from 0 still pair, so they pass. */
export function checkTimeUnit(time: number): void {
  const [unit] = OTHER_UNITS.find(([, ms]) => isLoginTime(time * ms)) ?? [];
  if (unit) refuse(time, `seems to be in ${unit}`);
  if (!Number.isInteger(time)) refuse(time, 'is not a whole number');
  if (time < 0 || time >= LATEST_MS) refuse(time, OUT_OF_RANGE);
}

/** A row is evidence of when something happened, so it needs a real date. */
export function checkRowTime(time: number): void {
  if (!isLoginTime(time)) refuse(time, OUT_OF_RANGE);
}
