// Reads the filters of the lists from a query. A value that is not understood is
// refused, because an empty list would say that nobody has the problem.

import { isFailureCause } from '../core/events/causes.ts';
import { parseIsoTime, toLocalTime } from '../core/input/time.ts';
import type { LogFilter } from '../board-index/log-query.ts';
import { Refusal } from './http/reply.ts';
import { isMessageKey } from '../core/words/words.ts';
import type { Visit } from './site.ts';

/** Asks for the failures that Keycloak's log gave no cause. */
export const NO_CAUSE = 'none';

/** Nothing if the filter is empty. `parse` gives nothing for a bad value. */
export function readFilter<T>(
  { query }: Visit,
  name: string,
  parse: (text: string) => T | undefined,
): T | undefined {
  const text = query.get(name)?.trim();
  if (!text) return undefined;
  const value = parse(text);
  if (value === undefined) throw new Refusal(400, 'error.filter', { name });
  return value;
}

export const toWholeNumber = (text: string) =>
  /^\d{1,12}$/.test(text) ? Number(text) : undefined;

/** A time without a zone is in the site's. */
export function toTime(text: string): number | undefined {
  const time = parseIsoTime(text, Temporal.Now.timeZoneId());
  return typeof time === 'string' ? undefined : time.ms;
}

/** As a `datetime-local` field holds it. */
export function toLocalMinute(ms: number): string {
  return toLocalTime(ms).toPlainDateTime().toString({ smallestUnit: 'minute' });
}

export function readReasonFilter(visit: Visit) {
  return {
    outcome: readFilter(visit, 'verdict', (text) =>
      isMessageKey(`verdict.${text}.title`) ? text : undefined,
    ),
    cause: readFilter(visit, 'cause', (text) => {
      if (text === NO_CAUSE) return '';
      return isFailureCause(text) ? text : undefined;
    }),
    ca: readFilter(visit, 'ca', (alias) => {
      const name = visit.site.caAliases.nameOf(alias);
      if (name === undefined) throw new Refusal(404, 'error.expiredFilter');
      return name;
    }),
  };
}

export function readLogFilter(visit: Visit): LogFilter {
  const from = readFilter(visit, 'from', toTime);
  const until = readFilter(visit, 'until', toTime);
  if (from !== undefined && until !== undefined && from > until) {
    throw new Refusal(400, 'error.timeOrder');
  }
  const type = readFilter(visit, 'type', (text) => text);
  return { type, ...readReasonFilter(visit), from, until };
}

/** A list and its filters, for the access record. */
export function describeList(list: string, filter: object): string {
  const given = Object.entries(filter).flatMap(([name, value]) => {
    const isTime = name === 'from' || name === 'until';
    if (value === undefined) return [];
    return `${name}=${isTime ? new Date(value as number).toJSON() : String(value)}`;
  });
  return [list, ...given].join(' ');
}
