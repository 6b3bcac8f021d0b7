import { isRealCertificate } from './body.ts';
import type { Failure } from './failure.ts';
import { canExplain, FINAL_ERRORS, getPairingKey } from './pairing-rules.ts';
import type { Attempt } from './verdicts.ts';

export const DEFAULT_WINDOW_MS = 5_000;
// Keycloak renders a page between the events of a pair, and its first has taken 8 s.
export const SLOW_PAGE_WINDOWS = 3;
export const SLOW_PAGE_MS = SLOW_PAGE_WINDOWS * DEFAULT_WINDOW_MS;

// Keeps the work linear when one certificate fails thousands of times.
const MAX_CANDIDATES = 256;

/** The attempt that two neighbours in time make, if they are one. */
type Rule = (earlier: Failure, later: Failure) => Attempt | false;

/** From the strongest evidence to the weakest. */
function rulesFor(windowMs: number): Rule[] {
  const near = (a: Failure, b: Failure) => b.at - a.at <= windowMs;
  const inOrder: Rule = (a, b) => canExplain(a, b) && [a, b];
  // Keycloak's clock shows the true order; arrival times may not.
  const reversed: Rule = (a, b) => !(a.ownTime && b.ownTime) && inOrder(b, a);
  // Events of one certificate that find no nearer partner pair beyond the window.
  const slow: Rule = (a, b) =>
    isRealCertificate(a.certificate) &&
    b.at - a.at <= SLOW_PAGE_WINDOWS * windowMs &&
    inOrder(a, b);
  return [
    (a, b) => near(a, b) && inOrder(a, b),
    (a, b) => near(a, b) && reversed(a, b),
    (a, b) => b.delayed === true && inOrder(a, b),
    (a, b) => b.delayed === true && reversed(a, b),
    slow,
  ];
}

/** Pairs each event with the nearest earlier one that the rule accepts. */
function applyRule(sorted: Failure[], rule: Rule, pairs: Attempt[]): Failure[] {
  const unpaired: Failure[] = [];
  for (const later of sorted) {
    const nearest = unpaired.slice(-MAX_CANDIDATES);
    const index = nearest.findLastIndex((earlier) => rule(earlier, later));
    const [earlier] =
      index < 0 ? [] : unpaired.splice(index - nearest.length, 1);
    const pair = earlier && rule(earlier, later);
    if (pair) pairs.push(pair);
    else unpaired.push(later);
  }
  return unpaired;
}

// Within one of Keycloak's milliseconds, the cause came first.
function byTime(a: Failure, b: Failure): number {
  const rank = (event: Failure) =>
    event.ownTime ? FINAL_ERRORS.indexOf(event.error) : -1;
  return a.at - b.at || rank(a) - rank(b);
}

/**
 * Groups one board's failures into attempts, oldest first. Each event joins
 * exactly one attempt; of events with one id, only the first counts.
 */
export function pairFailures(
  failures: Iterable<Failure>,
  windowMs = DEFAULT_WINDOW_MS,
): Attempt[] {
  const attempts: Attempt[] = [];
  const seen = new Set<string>();
  const byKey = new Map<string, Failure[]>();
  for (const failure of failures) {
    if (seen.has(failure.id)) continue;
    seen.add(failure.id);
    const key = getPairingKey(failure);
    if (key === undefined) attempts.push([failure]);
    else if (!byKey.get(key)?.push(failure)) byKey.set(key, [failure]);
  }
  const passes = rulesFor(windowMs);
  for (const related of byKey.values()) {
    const lone = passes.reduce(
      (rest, rule) =>
        rest.length > 1 ? applyRule(rest, rule, attempts) : rest,
      related.sort(byTime),
    );
    for (const failure of lone) attempts.push([failure]);
  }
  return attempts.sort(([a], [b]) => a.at - b.at);
}
