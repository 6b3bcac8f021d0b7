const ISO_TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:[.,]\d{1,9})?)?) ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/;

export interface IsoTime {
  /** Unix milliseconds. */
  ms: number;
  hasClock: boolean;
  hasZone: boolean;
}

/**
 * Parses an ISO 8601 date or time. One without a zone is in `defaultZone`, where
 * a time that occurs twice is the later one.
 */
export function parseIsoTime(
  text: string,
  defaultZone = 'UTC',
): IsoTime | 'malformed' | 'unreal' {
  const [, date, clock, zone] = ISO_TIME.exec(text.trim().toUpperCase()) ?? [];
  if (date === undefined) return 'malformed';
  try {
    const { epochMilliseconds } = Temporal.PlainDate.from(date)
      .toPlainDateTime(clock)
      .toZonedDateTime(zone === 'Z' ? 'UTC' : (zone ?? defaultZone), {
        disambiguation: 'later',
      });
    return { ms: epochMilliseconds, hasClock: !!clock, hasZone: !!zone };
  } catch (error) {
    if (error instanceof RangeError) return 'unreal';
    throw error;
  }
}

/** Returns the time `ms` in this machine's zone. */
export function toLocalTime(ms: number): Temporal.ZonedDateTime {
  return Temporal.Instant.fromEpochMilliseconds(ms).toZonedDateTimeISO(
    Temporal.Now.timeZoneId(),
  );
}
