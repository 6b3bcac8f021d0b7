// An open incident, and the test that ends it: a CUSUM of the evidence that
// failures are as rare as usual again. What comes while that evidence grows is
// held back, so that an incident ends where the recovery began.

import { likeliestCause, type CauseTotals, type Fault } from './fault.ts';
import type { Incident } from './incident.ts';
import { MIN_GROWTH, type Hit } from './series.ts';

const MAX_SHARE = 0.9;
// Retries are no evidence, so nothing else bounds them.
const MAX_HELD = 200;

export interface Tracked {
  incident: Incident;
  /** A silence has none. */
  fault?: Fault;
  usualShare: number;
  lastHit: number;
  causes: CauseTotals;
  /** Its attempts, without those that a voter repeats. */
  hits: number;
  recovery?: { start: number; evidence: number; logins: number; held: Hit[] };
}

function sharesOf({ hits, incident, usualShare: usual }: Tracked) {
  const seen = hits / (hits + incident.logins);
  return {
    usual,
    raised: Math.min(MAX_SHARE, Math.max(seen, MIN_GROWTH * usual)),
  };
}

export function countHit(tracked: Tracked, hit: Hit): void {
  const { causes, fault, incident } = tracked;
  causes[hit.cause ?? ''] = (causes[hit.cause ?? ''] ?? 0) + 1;
  if (fault) fault.cause ??= likeliestCause(causes);
  incident.attempts++;
  if (hit.voter === null) incident.namelessAttempts++;
}

/** Returns the hits that are now known to be the incident's. */
export function noteHit(tracked: Tracked, hit: Hit, isRepeat: boolean): Hit[] {
  const { recovery } = tracked;
  if (!recovery || !isRepeat) tracked.lastHit = hit.time;
  if (!isRepeat) tracked.hits++;
  if (!recovery) return [hit];
  if (!isRepeat || recovery.held.length < MAX_HELD) recovery.held.push(hit);
  const { usual, raised } = sharesOf(tracked);
  if (!isRepeat) recovery.evidence += Math.log(usual / raised);
  if (recovery.evidence > 0) return [];
  tracked.incident.logins += recovery.logins;
  delete tracked.recovery;
  return recovery.held;
}

/** Returns the incident's end, once enough attempts have got past its fault. */
export function notePass(tracked: Tracked, time: number): number | undefined {
  const { usual, raised } = sharesOf(tracked);
  tracked.recovery ??= { start: time, evidence: 0, logins: 0, held: [] };
  const { recovery } = tracked;
  recovery.logins++;
  recovery.evidence += Math.log((1 - usual) / (1 - raised));
  // The threshold grows, since a long incident has more chances of a lucky streak.
  const needed = 9 + 1.5 * Math.log(tracked.hits);
  return recovery.evidence >= needed ? recovery.start : undefined;
}

export function toIncident({
  incident,
  recovery,
  fault,
  causes,
}: Tracked): Incident {
  const sinceLastHit = incident.end === null ? (recovery?.logins ?? 0) : 0;
  const attempts = fault?.cause
    ? (causes[fault.cause] ?? 0)
    : incident.attempts;
  return {
    ...incident,
    logins: incident.logins + sinceLastHit,
    reason: fault
      ? { outcome: fault.outcome, cause: fault.cause, attempts }
      : null,
  };
}
