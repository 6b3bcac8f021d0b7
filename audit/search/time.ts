import { InputError } from '../../core/input/errors.ts';
import { parseIsoTime } from '../../core/input/time.ts';

const DAY_SECONDS = 86_400;

/** Unix seconds, both included. */
export interface TimeSpan {
  first: number;
  last: number;
}

/** The second that an ISO 8601 time names, or the UTC day that a date names. */
export function toTimeSpan(text: string, flag: string): TimeSpan {
  const time = parseIsoTime(text);
  if (time === 'malformed') {
    throw new InputError(
      `${flag} takes an ISO 8601 date or time, such as 2026-03-02 or 2026-03-02T09:00:00Z`,
    );
  }
  if (time === 'unreal') {
    throw new InputError(`${flag} ${text} is not a real date or time`);
  }
  if (time.hasClock && !time.hasZone) {
    throw new InputError(
      `${flag} ${text} is ambiguous without a time zone: add Z for UTC, or an offset such as +01:00`,
    );
  }
  const first = Math.floor(time.ms / 1000);
  return { first, last: time.hasClock ? first : first + DAY_SECONDS - 1 };
}
