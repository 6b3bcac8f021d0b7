// The correlator's state, as pure functions. Keycloak reports one failed login as
// one or two events, which arrive apart, in any order, and perhaps twice. An
// event is held for a window to see whether its partner comes, and is judged
// alone if none does.
//
// It keeps true that every event ends in an attempt, that a second delivery never
// takes another event's partner, and that the state fits in one Temporal payload.

import type { Failure } from './failure.ts';
import { pairFailures } from './pairing.ts';
import { getPairingKey, getTightGapMs } from './pairing-rules.ts';
import type { Attempt } from './verdicts.ts';

export interface PairingTimes {
  /** How far apart the events of a pair may be, and how long a lone one waits. */
  windowMs: number;
  /** How long a late partner can still join a lone event. */
  memoryMs: number;
}

/** The payload of the correlator's signal. */
export interface FailureReport extends PairingTimes {
  failures: Failure[];
}

interface Held {
  failure: Failure;
  /** When the correlator learnt of it. */
  since: number;
}

/** Plain data, oldest first, so that it can pass to the next run. */
export interface CorrelatorState {
  /** Events without a verdict. */
  open: Held[];
  /** Events judged alone. A late partner replaces that verdict. */
  standing: Held[];
  /** Recent ids, so that a second delivery cannot take another's partner. */
  seen: [id: string, since: number][];
}

// Characters for each of the three lists. Together they fit in one payload.
const LIST_BUDGET = 200_000;

export function emptyState(): CorrelatorState {
  return { open: [], standing: [], seen: [] };
}

/** How many of the oldest items must go for the rest to fit the budget. */
function overflow(items: unknown[]): number {
  let size = 0;
  return (
    1 +
    items.findLastIndex(
      (item) => (size += JSON.stringify(item).length) > LIST_BUDGET,
    )
  );
}

function withinBudget<T>(items: T[]): T[] {
  return items.slice(overflow(items));
}

function admit(
  state: CorrelatorState,
  failures: Failure[],
  now: number,
): CorrelatorState {
  const known = new Set(state.seen.map(([id]) => id));
  for (const held of [...state.open, ...state.standing]) {
    known.add(held.failure.id);
  }
  const fresh = failures.filter(({ id }) => !known.has(id) && known.add(id));
  return {
    open: [...state.open, ...fresh.map((failure) => ({ failure, since: now }))],
    standing: state.standing,
    seen: [
      ...state.seen,
      ...fresh.map(({ id }): [string, number] => [id, now]),
    ],
  };
}

/** No event still to come could change this attempt. */
function isObvious([first, second]: Attempt): boolean {
  if (!second) return getPairingKey(first) === undefined;
  const gap = second.at - first.at;
  return gap >= 0 && gap <= getTightGapMs(first, second);
}

/**
 * Takes in new failures and returns the attempts that are ready for a verdict.
 * The state stays bounded: when it is full, the oldest events stop waiting.
 */
export function advance(
  previous: CorrelatorState,
  failures: Failure[],
  now: number,
  { windowMs, memoryMs }: PairingTimes,
): { state: CorrelatorState; ready: Attempt[] } {
  const remembered = (since: number) => now - since < memoryMs;
  const { open, seen, ...rest } = admit(previous, failures, now);
  const standing = rest.standing.filter(({ since }) => remembered(since));
  const openIds = new Set(open.map(({ failure }) => failure.id));
  const waiting = new Set(
    open
      .slice(overflow(open))
      .filter(({ since }) => now - since < windowMs)
      .map(({ failure }) => failure.id),
  );

  const held = [...standing, ...open];
  const ready = pairFailures(
    held.map(({ failure }) => failure),
    windowMs,
  ).filter(
    (attempt) =>
      (attempt.length === 2 || openIds.has(attempt[0].id)) &&
      (isObvious(attempt) || !attempt.some(({ id }) => waiting.has(id))),
  );

  const judged = new Map(
    ready.flatMap((attempt) => attempt.map(({ id }) => [id, attempt] as const)),
  );
  const mayStillPair = ({ failure }: Held) => {
    const attempt = judged.get(failure.id);
    if (!attempt) return !openIds.has(failure.id);
    return attempt.length === 1 && getPairingKey(failure) !== undefined;
  };
  return {
    ready,
    state: {
      open: open.filter(({ failure }) => !judged.has(failure.id)),
      standing: withinBudget(held.filter(mayStillPair)),
      seen: withinBudget(seen.filter(([, since]) => remembered(since))),
    },
  };
}

/** When the next open event stops waiting. */
export function nextDeadline(
  state: CorrelatorState,
  now: number,
  { windowMs }: PairingTimes,
): number | undefined {
  if (state.open.length === 0) return undefined;
  // An older one can be open too, for a partner that is still waiting.
  const waiting = state.open.find(({ since }) => since + windowMs > now);
  return waiting ? waiting.since + windowMs : now;
}
