// Merges an event file with Keycloak's logs, event by event, so that the log also
// decides which events are one attempt.
//
// It keeps true that each event is in one result, that no logged failure is
// dropped, and that memory grows with the event file and not with the logs.

import { AttemptIndex } from './attempt-index.ts';
import {
  explainLogged,
  explainUnlogged,
  type LoggedExplanation,
  type Sourced,
} from './explain-logged.ts';
import type { Failure } from './failure.ts';
import { joinLogged } from './join.ts';
import { outcomeOf } from './logged-cause.ts';
import { DEFAULT_WINDOW_MS, pairFailures } from './pairing.ts';
import { toJoinRecord, type JoinRecord } from './join-record.ts';

// Up to this many failures that only a log has are kept back, to be sorted among the rest.
const MAX_HELD = 5000;

interface Claim extends Sourced {
  joinRecords: JoinRecord[];
}

export class LogMerger {
  /** Logged failures that fit an event, and could not be told from another. */
  ambiguous = 0;
  /** Logged events that the event file has too, but not at that time. */
  mistimed = 0;
  /** How far the log's times are ahead of the events', if they were joined across zones. */
  zoneOffsetMs = 0;
  private loggedEvents = 0;

  private readonly events: Failure[];
  private readonly codeIds: Set<string | undefined>;
  private readonly index: AttemptIndex<Failure>;
  private readonly claims = new Map<string, Claim>();
  private readonly held = new Map<string, Sourced>();

  constructor(
    failures: Failure[],
    private readonly windowMs: number,
  ) {
    this.events = pairFailures(failures, windowMs).flat();
    this.codeIds = new Set(this.events.map(({ codeId }) => codeId));
    this.index = new AttemptIndex(this.events);
  }

  /** Returns what need not wait for `finish`. Logs that overlap give a failure once. */
  add(logged: Sourced): LoggedExplanation[] {
    const { failure } = logged;
    const { id, events } = failure;
    if (this.claims.has(id)) return [];
    const joinRecords = events.length > 0 ? events : [toJoinRecord(failure)];
    this.loggedEvents += events.length;
    if (
      joinRecords.some(
        (one) =>
          this.index.near(one).length > 0 || this.index.inAnotherZone(one),
      )
    ) {
      this.claims.set(id, { ...logged, joinRecords });
      return [];
    }
    const codeId = events[0]?.codeId;
    if (codeId && this.codeIds.has(codeId)) this.mistimed++;
    this.hold(logged);
    return this.held.size > MAX_HELD ? this.release() : [];
  }

  /** Whether both sides have failed logins, and not one of them is the same. */
  get hasNothingInCommon(): boolean {
    return (
      this.claims.size === 0 && this.loggedEvents > 0 && this.events.length > 0
    );
  }

  /** The rest, oldest first. */
  finish(): LoggedExplanation[] {
    const owners = this.findOwners();
    const rest = this.events.filter((event) => !owners.has(event));
    const eventsOf = new Map<Claim, Failure[]>();
    for (const [event, claim] of owners) {
      eventsOf.set(claim, [...(eventsOf.get(claim) ?? []), event]);
    }
    return [
      ...[...eventsOf].map(([claim, own]) => explainLogged(claim, own)),
      ...pairFailures(rest, this.windowMs).map(explainUnlogged),
      ...this.release(),
    ].sort((a, b) => Date.parse(a.time) - Date.parse(b.time));
  }

  private findOwners(): Map<Failure, Claim> {
    const lines = [...this.claims.values()].flatMap((claim) =>
      claim.joinRecords.map((one) => ({
        ...one,
        outcome: outcomeOf(claim.failure),
        one,
      })),
    );
    const matches = new Map<JoinRecord, Failure>();
    for (const [event, { one }] of joinLogged(this.events, lines)) {
      matches.set(one, event);
      if (Math.abs(one.at - event.at) > DEFAULT_WINDOW_MS)
        this.zoneOffsetMs = one.at - event.at;
    }
    const owners = new Map<Failure, Claim>();
    for (const claim of this.claims.values()) {
      const own = claim.joinRecords.flatMap((one) => matches.get(one) ?? []);
      if (own.length === 0) {
        this.hold(claim);
        if (claim.failure.events.length > 0) this.ambiguous++;
      }
      // A log that is unsure knows no more than the events, and may lack one of them.
      if (claim.failure.certainty !== 'certain') continue;
      for (const event of own) owners.set(event, claim);
    }
    // A log can end between an event and its denial.
    for (const [cause, denial] of pairFailures(this.events, this.windowMs)) {
      const claim = owners.get(cause);
      const isCut = claim?.joinRecords.length === 1 && !claim.failure.message;
      if (isCut && denial && !owners.has(denial)) owners.set(denial, claim);
    }
    return owners;
  }

  private hold(logged: Sourced): void {
    const { id, events, line } = logged.failure;
    // Without an event line, two nodes can log the very same text.
    const key = events.length > 0 ? id : `${logged.file} ${line}`;
    if (!this.held.has(key)) this.held.set(key, logged);
  }

  private release(): LoggedExplanation[] {
    const explained = [...this.held.values()].map((one) => explainLogged(one));
    this.held.clear();
    return explained;
  }
}
