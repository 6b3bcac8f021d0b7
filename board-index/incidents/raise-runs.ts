import { CAUSES } from '../../core/events/causes.ts';
import { DAY_MS } from '../counts.ts';
import {
  changeBefore,
  isOneCasStreak,
  isPartOfSurge,
  isRefusal,
} from './blame.ts';
import { faultOf, owns, type Fault } from './fault.ts';
import type { Incident } from './incident.ts';
import type { OpenIncidents } from './open-incidents.ts';
import { addSuspect, isRevocationFault } from './revocation.ts';
import {
  addHit,
  findRun,
  forgetHits,
  MIN_VOTERS,
  startSeries,
  type Hit,
  type Run,
  type Series,
} from './series.ts';
import {
  caKey,
  isProven,
  isUsual,
  MAX_CAS,
  OTHER_CAS,
  surgeKey,
  type CaSeries,
  type DetectorState,
} from './state.ts';

const UNPROVEN_PER_DAY = 3;
// Of failures whose cause is not known, which an incident with a cause also takes.
const USUAL_UNEXPLAINED_SHARE = 0.05;

/** The failures from a time up to this one that no stored incident owns, retries too. */
export type LookBack = (start: number, last: Hit) => Iterable<Hit>;

/** The part of a run that one fault explains. */
interface Blamed extends Run {
  fault: Fault;
  logins: number;
}

function blame(run: Run | undefined, cas: Fault['cas']): Blamed | undefined {
  if (!run) return undefined;
  const fault = faultOf(run.hits, cas);
  const hits = run.hits.filter((hit) => owns(fault, hit));
  const logins = run.trials - run.hits.length;
  const [first] = hits;
  return first && hits.length >= MIN_VOTERS
    ? { ...run, hits, start: first.time, fault, logins }
    : undefined;
}

/** Adds a voter's failure to its series, and raises the incident that it completes. */
export class RunRaiser {
  constructor(
    private readonly state: DetectorState,
    private readonly incidents: OpenIncidents,
    private readonly lookBack: LookBack,
  ) {}

  /** A revocation fault also owns a further CA that has not been seen to work since it began. */
  widenTo(hit: Hit): void {
    if (!isRevocationFault(hit)) return;
    const { lastAccepted = 0 } = this.state.cas[caKey(hit.ca)] ?? {};
    for (const { fault, incident, recovery } of Object.values(
      this.state.open,
    )) {
      if (
        !fault?.cas ||
        fault.cause !== hit.cause ||
        fault.cas.length >= MAX_CAS
      )
        continue;
      if (recovery || lastAccepted >= incident.start) continue;
      fault.cas.push(hit.ca);
      Object.assign(incident, { kind: 'surge', ca: null });
      return;
    }
  }

  add(hit: Hit, ca: CaSeries | undefined): void {
    // Anyone can have made-up certificates refused, so those make no surge.
    const surges =
      ca && !isProven(ca) && isRefusal(hit) ? [] : this.surgesOf(hit);
    for (const [, series] of surges) addHit(series, hit, isUsual(this.state));
    if (ca) addHit(ca, hit, isUsual(this.state));
    const suspects =
      isRevocationFault(hit) && addSuspect(this.state.suspects, hit);
    if (suspects) return this.raiseRevocation(suspects, hit);
    // A shorter run that is more surprising is a streak that needs more voters.
    const run = ca && findRun(ca, 2);
    const blamed =
      run && !isPartOfSurge(this.state, run) && blame(run, [hit.ca]);
    if (ca && blamed) return this.raiseCa(ca, blamed, hit);
    for (const [key, series] of surges) {
      const run = findRun(series, MIN_VOTERS);
      const blamed =
        run && !isOneCasStreak(this.state, run) && blame(run, null);
      if (!blamed) continue;
      const caChange = isRefusal(hit)
        ? changeBefore(this.state, blamed.start, null)
        : null;
      return this.raise(key, blamed, hit, { kind: 'surge', caChange });
    }
  }

  private raiseRevocation(hits: Hit[], last: Hit): void {
    const cas = [...new Set(hits.map(({ ca }) => ca))];
    const ca = cas.length === 1 ? last.ca : null;
    const start = hits[0]?.time ?? last.time;
    const fault = faultOf(hits, cas);
    const trialsOf = (name: string) => {
      const { trials = 0, recent = [] } = this.state.cas[caKey(name)] ?? {};
      const since = recent.filter(({ time }) => time >= start);
      return since[0] ? trials - since[0].trial + 1 - since.length : 0;
    };
    const logins = cas.reduce((sum, name) => sum + trialsOf(name), 0);
    const run = {
      hits,
      start,
      fault,
      logins,
      trials: logins + hits.length,
      usualShare: USUAL_UNEXPLAINED_SHARE,
    };
    const key = ca === null ? surgeKey(last.cause ?? '') : caKey(ca);
    const caChange = changeBefore(this.state, start, ca);
    this.raise(key, run, last, {
      kind: ca === null ? 'surge' : 'ca',
      ca,
      caChange,
    });
  }

  /**
   * The series of the hit's cause, which says more, and then of its verdict. Only
   * an operator's fault has its own: how many other causes the log gives varies.
   */
  private surgesOf({ cause, outcome }: Hit): [string, Series][] {
    const { state } = this;
    const seriesOf = (name: string, trials: number): [string, Series] => {
      const key = surgeKey(name);
      return [key, (state.surges[key] ??= startSeries(trials))];
    };
    if (cause) state.trialsWithLog ??= 1;
    const isSystemic = cause && CAUSES[cause].actor === 'operator';
    return [
      ...(isSystemic ? [seriesOf(cause, state.trialsWithLog ?? 1)] : []),
      seriesOf(outcome, state.usualTrials),
    ];
  }

  private raiseCa(series: CaSeries, run: Blamed, last: Hit): void {
    const { state } = this;
    const { ca, time } = last;
    const isCaUnproven =
      !isProven(series) &&
      run.hits.some(isRefusal) &&
      !state.caChanges.some(({ names }) => names.includes(ca));
    const opening = { kind: 'ca' as const, isCaUnproven };

    if (!isProven(series)) {
      const today = state.unprovenRaised.filter((at) => at > time - DAY_MS);
      if (isCaUnproven && today.length >= UNPROVEN_PER_DAY) {
        // It owns nothing ahead: each further name must make a run of its own.
        const fault = { ...run.fault, cas: [] };
        return this.raise(OTHER_CAS, { ...run, fault }, last, opening);
      }
      state.unprovenRaised = [...today, time];
    }
    const caChange = changeBefore(state, run.start, ca);
    this.raise(caKey(ca), run, last, { ...opening, ca, caChange });
  }

  private raise(
    key: string,
    { hits, start, logins, usualShare, fault }: Blamed,
    last: Hit,
    opening: Pick<Incident, 'kind'> & Partial<Incident>,
  ): void {
    const { state, incidents } = this;
    const tracked =
      state.open[key] ??
      incidents.raise(
        key,
        { ...opening, start, logins, raisedAt: last.time },
        fault,
        usualShare,
      );
    for (const hit of hits) incidents.add(tracked, hit);
    const rows = new Set(hits.map(({ row }) => row));
    for (const hit of this.lookBack(start, last)) {
      if (incidents.owned.has(hit.row) || !owns(fault, hit)) continue;
      incidents.add(tracked, hit, true);
      rows.add(hit.row);
    }
    tracked.lastHit = last.time;
    state.suspects = state.suspects.filter(({ row }) => !rows.has(row));
    for (const series of Object.values({ ...state.cas, ...state.surges })) {
      forgetHits(series, rows);
    }
  }
}
