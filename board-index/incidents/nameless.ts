// A failure without a certificate or a user names nobody, so 500 of them may be
// one person's. They are an incident only if the attempts that do name someone
// have gone missing at the same time, as when a proxy drops the header.

import { MIN_VOTERS, type Hit } from './series.ts';

// A burst lasts while more than a fifth of attempts are nameless.
const NAMED_PER_NAMELESS = 4;
const MORE_THAN_ONE_PERSON = 1000;
const WAIT_WITHOUT_RATE_MS = 45_000;
// Over a longer time than this, named attempts can also fall off naturally.
const SUDDEN_MS = 600_000;
const STRONG_EVIDENCE = 17;

/** Nameless failures of one verdict. */
export interface Burst {
  first: Hit;
  attempts: number;
  /** Of those, how many have each cause. */
  causes: Record<string, number>;
  /** The named attempts meanwhile, and how many a millisecond came before. */
  named: number;
  usualRate: number | null;
  /** The failures since the last named attempt. */
  streak?: { start: number; attempts: number; usualRate: number | null };
}

export function startBurst(first: Hit, usualRate: number | null): Burst {
  return { first, attempts: 0, causes: {}, named: 0, usualRate };
}

export function addNameless(
  burst: Burst,
  { time, cause }: Hit,
  usualRate: number | null,
): void {
  burst.attempts++;
  burst.causes[cause ?? ''] = (burst.causes[cause ?? ''] ?? 0) + 1;
  (burst.streak ??= { start: time, attempts: 0, usualRate }).attempts++;
}

/** False once the burst is over. */
export function addNamed(burst: Burst, endsStreak: boolean): boolean {
  if (endsStreak) delete burst.streak;
  return ++burst.named < NAMED_PER_NAMELESS * burst.attempts;
}

function hasReplacedAll(burst: Burst, now: number): boolean {
  const { streak, attempts } = burst;
  if (!streak || streak.attempts < MIN_VOTERS) return false;
  const { usualRate } = streak;
  const lasted = now - streak.start;
  const missing = (usualRate ?? 0) * lasted;
  if (missing >= STRONG_EVIDENCE) return true;
  // Nameless failures from before the streak point to one person who retries.
  if (attempts - streak.attempts > 3) return false;
  if (!usualRate)
    return attempts > burst.named && lasted >= WAIT_WITHOUT_RATE_MS;

  // Far more failures than missing voters are one person's after all.
  return missing >= 6 && streak.attempts <= MIN_VOTERS + 2 * missing;
}

function hasReplacedMany(burst: Burst, now: number): boolean {
  const { attempts, named, usualRate, first } = burst;
  const expected = (usualRate ?? 0) * (now - first.time);
  const missing = expected - named;
  // The log-likelihood ratio of a Poisson count.
  const evidence = missing + (named && named * Math.log(named / expected));
  return (
    named <= 0.6 * expected &&
    attempts >= missing / 2 &&
    evidence >= STRONG_EVIDENCE &&
    now - first.time <= SUDDEN_MS
  );
}

export function isIncident(burst: Burst, now: number): boolean {
  return (
    burst.attempts >= MORE_THAN_ONE_PERSON ||
    (burst.attempts >= MIN_VOTERS &&
      (hasReplacedAll(burst, now) || hasReplacedMany(burst, now)))
  );
}
