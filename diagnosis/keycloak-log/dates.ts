import { InputError } from '../../core/input/errors.ts';
import { parseIsoTime } from '../../core/input/time.ts';

const MONTHS =
  'January February March April May June July August September October November December'.split(
    ' ',
  );
const ASN1_DATE = /(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)\d\dGMT\+00:00/;
const JAVA_DATE =
  /[A-Z][a-z]{2} ([A-Z][a-z]{2}) (\d\d) (\d\d:\d\d):\d\d ([A-Z][\w+:-]{1,9}) (\d{4})/;

function inWords(day = '', month = '', year = '', clock = '', zone = '') {
  const date = `${Number(day)} ${month} ${year}`;
  return clock === '00:00' ? date : `${date} at ${clock} ${zone}`;
}

/** The first date in one of Java's messages, as `1 January 2026`. */
export function findDate(message: string): string | undefined {
  const asn1 = ASN1_DATE.exec(message);
  if (asn1) {
    const [, year, month, day, hour, minute] = asn1;
    return inWords(
      day,
      MONTHS[Number(month) - 1],
      year,
      `${hour}:${minute}`,
      'UTC',
    );
  }
  const [, short, day, clock, zone, year] = JAVA_DATE.exec(message) ?? [];
  const month = short && MONTHS.find((name) => name.startsWith(short));
  return month ? inWords(day, month, year, clock, zone) : undefined;
}

/** Gives the Unix milliseconds of an entry's time, or nothing if it is no time. */
export type Clock = (time: string) => number | undefined;

/** The text format has no zone: its times are read as those of `timeZone`. */
export function createClock(timeZone = 'UTC'): Clock {
  checkTimeZone(timeZone);
  // Parsing is slow, and most entries share their minute with the one before.
  let minute = { key: '', ms: NaN };
  return (time) => {
    const [, start, second, fraction = '', zone = ''] =
      /^(.{16}):(\d\d)(?:[.,](\d+))?(.*)$/.exec(time) ?? [];
    if (start === undefined) return undefined;
    if (minute.key !== start + zone) {
      const parsed = parseIsoTime(start + zone, timeZone);
      if (typeof parsed === 'string') return undefined;
      minute = { key: start + zone, ms: parsed.ms };
    }
    return minute.ms + Number(second + fraction.padEnd(3, '0').slice(0, 3));
  };
}

function checkTimeZone(timeZone: string): void {
  try {
    Temporal.Now.zonedDateTimeISO(timeZone);
  } catch (cause) {
    throw new InputError(
      `${timeZone} is not a time zone, such as Europe/Madrid`,
      { cause },
    );
  }
}
