// A standing in words, for `doctor` and `verify` alike.

import { countOf } from '../../core/words/words.ts';
import type { Standing } from './standing.ts';

export const toTime = (ms: number) => new Date(ms).toISOString();

export function describeSpan(span: { since: number; until: number }): string {
  return `from ${toTime(span.since)} to ${toTime(span.until)}`;
}

export const NOT_COMPARED =
  'not compared with Keycloak, so an event that never reached the queue would not show';

/** What is known to be wrong, with the number of events or rows. */
export function describeGaps({ missing, undelivered, extra }: Standing) {
  const gaps = [
    missing && {
      count: missing.count,
      text: `the log lacks ${countOf(missing.count, 'event')} that Keycloak has stored, ${describeSpan(missing)}`,
    },
    undelivered && {
      count: undelivered.count,
      text: `Keycloak's log says that at least ${countOf(undelivered.count, 'event')} never reached the queue, ${describeSpan(undelivered)}`,
    },
    extra && {
      count: 0,
      text: `the log has ${countOf(extra.count, 'row')} that Keycloak has no event for, ${describeSpan(extra)}`,
    },
  ];
  return gaps.filter((gap) => gap !== undefined);
}

export function describeComparison(found: Standing): string {
  const { compared, unchecked } = found;
  if (!compared) return NOT_COMPARED;
  const but = unchecked
    ? `, but for ${countOf(unchecked.count, 'login row')} of which Keycloak kept no event, ${describeSpan(unchecked)}`
    : '';
  return `compared with Keycloak's stored events ${describeSpan(compared)}${but}`;
}

export function describeLoss(lostAt: number): string {
  return `the board has lost what it held at ${toTime(lostAt)}: it was restored from a backup, or cut`;
}
