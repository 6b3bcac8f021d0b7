// Reads a board's attempts in the order of time, and finds its incidents. It has
// no clock and no database: the same rows always give the same incidents.
//
// A failure belongs to at most one incident, and then counts nowhere else. A
// voter's repeated failure is an attempt of its incident, and never evidence.

import { LOGGED_IN, MINUTE_MS } from '../counts.ts';
import {
  gotPast,
  likeliestCause,
  NO_CERTIFICATE,
  type Fault,
} from './fault.ts';
import { isRefusal } from './blame.ts';
import { addToFlow, emptyFlow, findSilence, rateOf } from './flow.ts';
import { addNamed, addNameless, isIncident, startBurst } from './nameless.ts';
import type { Notice } from './notices.ts';
import { OpenIncidents } from './open-incidents.ts';
import { RunRaiser, type LookBack } from './raise-runs.ts';
import { withoutCleared } from './revocation.ts';
import { addTrial, type Hit } from './series.ts';
import {
  caKey,
  isUsual,
  proveBy,
  seriesOfCa,
  SILENCE,
  surgeKey,
  type DetectorState,
} from './state.ts';
import { afterNotice } from './voting.ts';

const REMEMBERED_CA_CHANGES = 20;
const USUAL_NAMELESS_SHARE = 0.1;
const ANY_REFUSAL: Fault = {
  cas: null,
  outcome: 'chain-not-trusted',
  cause: null,
};

/** A login or a failed attempt. */
export interface Observed extends Omit<Hit, 'boardTrial' | 'boardRefusals'> {
  /** The voter failed in the same way a short while ago, and has not logged in since. */
  isRepeat: boolean;
}

export class Detector {
  readonly incidents: OpenIncidents;
  private readonly runs: RunRaiser;

  constructor(
    readonly state: DetectorState,
    lookBack: LookBack,
  ) {
    this.incidents = new OpenIncidents(state.open);
    this.runs = new RunRaiser(state, this.incidents, lookBack);
  }

  observe({ isRepeat, ...attempt }: Observed): void {
    const { time, ca, voter, outcome } = attempt;
    this.advance(time);
    if (!isRepeat && (voter !== null || outcome === LOGGED_IN)) {
      this.noteNamed(time, ca !== '');
    }
    const { state, incidents } = this;
    const hit = {
      ...attempt,
      boardTrial: state.trials + 1,
      boardRefusals: state.refusals,
    };
    if (outcome === LOGGED_IN) this.noteLogin(time, ca, voter);
    if (!isRepeat) this.notePasses(hit);
    if (outcome === LOGGED_IN) return;

    if (!incidents.ownerOf(hit)) this.runs.widenTo(hit);
    const owner = incidents.ownerOf(hit);
    if (owner) {
      incidents.add(owner, hit, isRepeat);
      // It still counts as a trial, or the other failures' share would be inflated.
      if (!isRepeat && !owner.incident.isCaUnproven)
        this.addTrial(ca, isRefusal(hit));
    } else if (voter === null) this.noteNameless(hit);
    else if (!isRepeat) this.runs.add(hit, this.addTrial(ca, isRefusal(hit)));
  }

  notice(notice: Notice, time: number): void {
    const { state } = this;
    this.advance(time);
    if ('names' in notice) {
      const changes = [...state.caChanges, { ...notice, at: time }];
      state.caChanges = changes.slice(-REMEMBERED_CA_CHANGES);
      return;
    }
    state.voting = afterNotice(state.voting, notice);
    if (notice.action === 'open') return;
    // Elections that stay open have fewer logins, so the usual rate is learnt anew.
    state.flows.logins = emptyFlow();
    this.incidents.end(SILENCE, time, 'voting-stopped');
  }

  /** Raises and ends what time alone decides. */
  advance(now: number): void {
    if (!this.state.voting.isStopped) {
      this.raiseBursts(now);
      this.raiseSilence(now);
    }
    this.incidents.endLapsed(now);
  }

  private addTrial(ca: string, isRefused = false) {
    const { state } = this;
    const usual = isUsual(state);
    state.trials++;
    if (isRefused) state.refusals++;
    if (usual) state.usualTrials++;
    if (usual && state.trialsWithLog !== null) state.trialsWithLog++;
    for (const series of Object.values(state.surges)) addTrial(series, usual);
    const series = ca === '' ? undefined : seriesOfCa(state, ca);
    if (series) addTrial(series, usual);
    return series;
  }

  private noteLogin(time: number, ca: string, voter: number | null): void {
    const { state, incidents } = this;
    const series = this.addTrial(ca);
    if (series && voter !== null) proveBy(series, voter);
    if (!state.voting.isStopped) addToFlow(state.flows.logins, time);
    incidents.end(SILENCE, time, 'recovered');
  }

  private notePasses(attempt: Hit): void {
    const { state } = this;
    this.incidents.notePasses(attempt);
    const series = state.cas[caKey(attempt.ca)];
    if (!series || !gotPast(ANY_REFUSAL, attempt)) return;
    series.lastAccepted = attempt.time;
    if (state.suspects.length > 0)
      state.suspects = withoutCleared(state.suspects, attempt);
  }

  /** The attempts that nameless failures of this verdict would take the place of. */
  private flowOf(outcome: string) {
    const { certificates, named } = this.state.flows;
    return outcome === NO_CERTIFICATE ? certificates : named;
  }

  private noteNamed(time: number, hasCertificate: boolean): void {
    const { flows, bursts } = this.state;
    addToFlow(flows.named, time);
    if (hasCertificate) addToFlow(flows.certificates, time);
    for (const [outcome, burst] of Object.entries(bursts)) {
      const isOfFlow = hasCertificate || outcome !== NO_CERTIFICATE;
      // Until a certificate has come, only passwords show how many voters there are.
      if (!isOfFlow && flows.certificates.count > 0) continue;
      if (!addNamed(burst, isOfFlow)) delete bursts[outcome];
    }
  }

  private noteNameless(hit: Hit): void {
    const { bursts, voting } = this.state;
    if (voting.isStopped) return;
    const { outcome, time } = hit;
    const rate = rateOf(this.flowOf(outcome), time);
    addNameless((bursts[outcome] ??= startBurst(hit, rate)), hit, rate);
  }

  private raiseBursts(now: number): void {
    const { bursts } = this.state;
    for (const [outcome, burst] of Object.entries(bursts)) {
      const { first, named: logins, causes } = burst;
      if (!this.incidents.ownerOf(first)) {
        if (!isIncident(burst, now)) continue;
        const tracked = this.incidents.raise(
          surgeKey(outcome),
          { kind: 'surge', start: first.time, raisedAt: now, logins },
          { cas: null, outcome, cause: likeliestCause(causes) },
          USUAL_NAMELESS_SHARE,
        );
        tracked.hits = burst.attempts;
        tracked.causes = causes;
        Object.assign(tracked.incident, {
          attempts: burst.attempts,
          namelessAttempts: burst.attempts,
        });
      }
      delete bursts[outcome];
    }
  }

  private raiseSilence(now: number): void {
    const { flows, open } = this.state;
    const silence = findSilence(flows.logins, now);
    if (!silence) return;
    flows.logins = emptyFlow();
    const { start, raisedAt, rate } = silence;
    // Where failures have taken the logins' place, their incident says why.
    const isExplained = Object.values(open).some(
      ({ incident, lastHit }) =>
        !incident.isCaUnproven && lastHit > (start + raisedAt) / 2,
    );
    if (isExplained) return;
    const usualPerMinute = Math.round(10 * rate * MINUTE_MS) / 10;
    const opening = { start, raisedAt, usualPerMinute };
    this.incidents.raise(SILENCE, { kind: 'silence', ...opening });
  }
}
