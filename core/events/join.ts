// Finds which failure in Keycloak's log is which attempt, for `correlate`, `attempts`
// and the board's index alike. A log line has no event id, so the two are compared
// by what both say. A voter's retries say the same, and are matched in order.
//
// It keeps true that nobody gets another voter's cause: times that do not meet are
// bridged only for a named voter, and where a missing record leaves a choice
// between different causes, none is joined.

import { AttemptIndex } from './attempt-index.ts';
import { DEFAULT_WINDOW_MS } from './pairing.ts';
import { isSameVoter, type JoinRecord } from './join-record.ts';

/** A logged failure. Those with equal outcomes can stand in for each other. */
export interface LoggedJoinRecord extends JoinRecord {
  outcome: string;
}

interface Claim<A, L> {
  logged: L;
  /** Its time on the attempts' clock. */
  at: number;
  near: A[];
}

// An event's line follows the event this closely.
const SAME_MOMENT_MS = 250;

const MAX_SHIFTS = 20;

type Timed = Pick<JoinRecord, 'at'>;

const gap = (a: Timed, b: Timed) => Math.abs(a.at - b.at);
const isSameMoment = (a: Timed, b: Timed) => gap(a, b) <= SAME_MOMENT_MS;

/** Both lists are in the order of storing, which breaks ties in time. */
export function joinLogged<A extends JoinRecord, L extends LoggedJoinRecord>(
  attempts: A[],
  logged: L[],
): Map<A, L> {
  const withSubject = toClaims(
    attempts.filter((one) => one.certificate),
    logged,
  );
  // An attempt without certificate fields fits any, so it gets only what is left.
  const without = toClaims(
    attempts.filter((one) => !one.certificate),
    withSubject.claims
      .filter(({ near }) => near.length === 0)
      .map((claim) => claim.logged),
  );
  return new Map(
    [withSubject, without].flatMap(({ index, claims }) =>
      new Assignment(index, claims).solve(),
    ),
  );
}

function toClaims<A extends JoinRecord, L extends JoinRecord>(
  attempts: A[],
  all: L[],
) {
  const index = new AttemptIndex(attempts);
  const claims = all.map((logged) => ({
    logged,
    at: logged.at,
    near: index.near(logged),
  }));
  const withEventLine = claims.filter(
    ({ logged }) => logged.error !== undefined,
  );
  const claimed = new Set(withEventLine.flatMap(({ near }) => near));
  const isFree = (attempt: A) => !claimed.has(attempt);
  for (const claim of claims) {
    // Beside an event line, a refusal without one is another login.
    if (claim.logged.error === undefined)
      claim.near = claim.near.filter(isFree);
    else if (claim.near.length === 0)
      Object.assign(claim, index.inAnotherZone(claim.logged, isFree));
  }
  return { index, claims: claims.sort((a, b) => a.at - b.at) };
}

/** Gives each line at most one attempt. */
class Assignment<A extends JoinRecord, L extends LoggedJoinRecord> {
  private readonly owners = new Map<A, Claim<A, L>>();
  private readonly matched = new Map<Claim<A, L>, A>();
  private readonly isFree = (attempt: A) => !this.owners.has(attempt);

  constructor(
    private readonly index: AttemptIndex<A>,
    private readonly claims: Claim<A, L>[],
  ) {}

  solve(): [A, L][] {
    // Newest first, so that an old line whose event was lost shifts nothing.
    const newestFirst = this.claims.toReversed();
    for (const claim of newestFirst) {
      this.assign(
        claim,
        claim.near
          .filter(this.isFree)
          .findLast((one) => isSameMoment(one, claim)),
      );
    }
    for (const claim of newestFirst) {
      if (!this.matched.has(claim)) this.takeInOrder(claim);
    }
    for (const claim of this.claims) this.moveCloser(claim);
    const rivals = this.findRivals();
    return [...this.owners]
      .filter(([one, claim]) => this.isBeyondDoubt(one, claim, rivals.get(one)))
      .map(([one, { logged }]) => [one, logged]);
  }

  private assign(claim: Claim<A, L>, attempt: A | undefined): void {
    if (!attempt) return;
    const former = this.matched.get(claim);
    if (former) this.owners.delete(former);
    this.owners.set(attempt, claim);
    this.matched.set(claim, attempt);
  }

  private candidatesOf({ near, logged, at }: Claim<A, L>): A[] {
    return [...near, ...this.index.late(logged, at)];
  }

  /** The queue keeps its order, so a line's attempt comes before those of later lines. */
  private takeInOrder(claim: Claim<A, L>): void {
    const candidates = this.candidatesOf(claim);
    const next = candidates.find(
      (one) => (this.owners.get(one)?.at ?? -Infinity) >= claim.at,
    );
    const before = next
      ? candidates.slice(0, candidates.indexOf(next))
      : candidates;
    const free = before.findLast(this.isFree);
    if (free) this.assign(claim, free);
    else if (
      next &&
      !next.ownTime &&
      claim.near.includes(next) &&
      this.vacate(next)
    ) {
      this.assign(claim, next);
    }
  }

  /** An event that lags as long as a retry takes meets the retry's line. That line moves on. */
  private vacate(attempt: A, depth = 0): boolean {
    const owner = this.owners.get(attempt);
    if (!owner) return true;
    if (depth === MAX_SHIFTS) return false;
    const candidates = this.candidatesOf(owner);
    const next = candidates[candidates.indexOf(attempt) + 1];
    if (!next || !this.vacate(next, depth + 1)) return false;
    this.assign(owner, next);
    return true;
  }

  /** Where some lines are missing, attempts are left over. */
  private moveCloser(claim: Claim<A, L>): void {
    const own = this.matched.get(claim);
    if (!own) return;
    const choices = [own, ...claim.near.filter(this.isFree)];
    this.assign(
      claim,
      choices.sort((a, b) => gap(a, claim) - gap(b, claim))[0],
    );
  }

  /** For each attempt, the lines that are near it, or near its own line and left over. */
  private findRivals(): Map<A, Claim<A, L>[]> {
    const rivals = new Map<A, Claim<A, L>[]>();
    for (const claim of this.claims) {
      const late = this.matched.has(claim)
        ? []
        : this.index.late(claim.logged, claim.at);
      const isClose = (one: A) =>
        gap(this.owners.get(one) ?? one, claim) <= DEFAULT_WINDOW_MS;
      for (const one of [...claim.near, ...late.filter(isClose)]) {
        if (!rivals.get(one)?.push(claim)) rivals.set(one, [claim]);
      }
    }
    return rivals;
  }

  private isBeyondDoubt(
    attempt: A,
    claim: Claim<A, L>,
    all: Claim<A, L>[] = [],
  ): boolean {
    // Keycloak's own time of an event rules out the lines of other moments.
    const isTimed = attempt.ownTime && isSameMoment(attempt, claim);
    const competes = (one: Timed) => !isTimed || isSameMoment(one, claim);
    const rivals = all.filter(competes);
    const allAgree = rivals.every(
      ({ logged }) => logged.outcome === claim.logged.outcome,
    );
    return isSameVoter(attempt, claim.logged)
      ? allAgree || rivals.every((rival) => this.matched.has(rival))
      : allAgree && !claim.near.filter(competes).some(this.isFree);
  }
}
