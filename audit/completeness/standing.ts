// What a board's attestations add up to. `doctor`, `verify` and the site go by it.
//
// It keeps true that a gap stays until a comparison of its whole period finds
// none, or an operator accepts it, and that no record counts twice.

import { z } from 'zod';
import {
  closing,
  period,
  restore,
  resumePoint,
  type Attestation,
  type Period,
} from '../../ledger/attestations.ts';

const span = period.omit({ count: true });
type Span = z.infer<typeof span>;

export const standing = z.object({
  /** Held against Keycloak's stored events, without a break. */
  compared: span.optional(),
  resume: resumePoint.optional(),
  /** What the comparisons found. `unchecked` are logins that Keycloak kept no event of. */
  missing: period.optional(),
  extra: period.optional(),
  unchecked: period.optional(),
  /** At least so many, by Keycloak's log, where no comparison has looked yet. */
  undelivered: period.optional(),
  /** What is known to be wrong, and no longer fails `doctor`. */
  accepted: period.optional(),
  /** When the records were made that are gone, until `recover` has run. */
  wentBack: span.optional(),
  lastRestore: restore.omit({ moved: true }).optional(),
  /** Its latest close, and when its personal data was first erased. */
  closed: closing.optional(),
  erasedAt: z.number().optional(),
});
export type Standing = z.infer<typeof standing>;

// The listener logs its error a moment after the event's own time.
export const LINE_LAG_MS = 1_000;

export const covers = (outer: Span, inner: Span, slack = 0) =>
  outer.since - slack <= inner.since && inner.until <= outer.until + slack;
const overlap = (a: Span, b: Span) => a.since <= b.until && b.since <= a.until;

export function joinSpans(a: Span | undefined, b: Span): Span {
  const { since, until } = a ?? b;
  return { since: Math.min(since, b.since), until: Math.max(until, b.until) };
}

/** Periods that overlap may count the same events. */
function join(a?: Period, b?: Period): Period | undefined {
  if (!a || !b) return a ?? b;
  const count = overlap(a, b) ? Math.max(a.count, b.count) : a.count + b.count;
  return { ...joinSpans(a, b), count };
}

/** Then the comparison has the last word on what Keycloak's log said. */
function wasCompared({ compared, unchecked }: Standing, gap: Span, slack = 0) {
  return (
    compared &&
    covers(compared, gap, slack) &&
    !(unchecked && overlap(unchecked, gap))
  );
}

const isAccepted = ({ accepted }: Standing, gap: Period) =>
  accepted && covers(accepted, gap) && gap.count <= accepted.count;

function withComparison(
  before: Standing,
  found: Attestation & { kind: 'comparison' },
): Standing {
  const { compared, undelivered } = before;
  const renew = (name: 'missing' | 'extra' | 'unchecked') => {
    const [old, fresh] = [before[name], found[name]];
    // The schedule looks only at what is new, so it neither ends a gap nor finds one again.
    if (found.resume) return join(old, fresh);
    return join(
      old && covers(found, old) ? undefined : old,
      fresh && name !== 'unchecked' && isAccepted(before, fresh)
        ? undefined
        : fresh,
    );
  };
  const isOlder = compared && found.until < compared.since;
  const after: Standing = {
    ...before,
    compared: isOlder
      ? compared
      : joinSpans(
          compared && overlap(compared, found) ? compared : undefined,
          found,
        ),
    resume: found.resume ?? before.resume,
    missing: renew('missing'),
    extra: renew('extra'),
    unchecked: renew('unchecked'),
  };
  if (!undelivered || !wasCompared(after, undelivered, LINE_LAG_MS))
    return after;
  // Widened, so that the same lines do not open the gap again.
  const widened = joinSpans(after.compared, undelivered);
  return { ...after, compared: widened, undelivered: undefined };
}

export function withAttestation(before: Standing, next: Attestation): Standing {
  const { missing, extra, undelivered, accepted, wentBack, lastRestore } =
    before;
  switch (next.kind) {
    case 'comparison':
      return withComparison(before, next);
    case 'undelivered': {
      const { since, until, count } = next;
      if (isAccepted(before, next) || wasCompared(before, next)) {
        return before;
      }
      return {
        ...before,
        undelivered: join(undelivered, { since, until, count }),
      };
    }
    case 'accepted': {
      const open = [missing, extra, undelivered].flatMap((gap) => gap ?? []);
      if (open.length === 0) return before;
      const all = open.concat(accepted ?? []).reduce((sum, gap) => ({
        ...joinSpans(sum, gap),
        count: sum.count + gap.count,
      }));
      return {
        ...before,
        missing: undefined,
        extra: undefined,
        undelivered: undefined,
        accepted: all,
      };
    }
    case 'closed': {
      const { at, lastRow, statement } = next;
      return { ...before, closed: { at, lastRow, statement } };
    }
    case 'erased':
      return { ...before, erasedAt: before.erasedAt ?? next.at };
    case 'went-back': {
      const { lostAt } = next;
      if (lostAt <= (lastRestore?.until ?? 0)) return before;
      return {
        ...before,
        wentBack: joinSpans(wentBack, { since: lostAt, until: lostAt }),
      };
    }
    case 'restore': {
      const { kind, since, until, afterRow } = next;
      if (until <= (lastRestore?.until ?? 0)) return before;
      return {
        ...before,
        wentBack: wentBack && wentBack.until > until ? wentBack : undefined,
        lastRestore: { kind, since, until, afterRow },
      };
    }
  }
}
