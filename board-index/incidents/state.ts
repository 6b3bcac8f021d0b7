import { emptyFlow, type Flow } from './flow.ts';
import type { Burst } from './nameless.ts';
import type { CaNotice } from './notices.ts';
import { startSeries, type Hit, type Series } from './series.ts';
import type { Tracked } from './tracked.ts';
import type { Voting } from './voting.ts';

export const MAX_CAS = 500;
const VOTERS_TO_PROVE = 3;

export interface CaSeries extends Series {
  /** The first few who logged in with it. */
  loggedIn: number[];
  /** When one of its certificates was last accepted. */
  lastAccepted?: number;
}

/** All that the detector remembers. It is plain data of a bounded size. */
export interface DetectorState {
  /** By `caKey`, the one seen longest ago first. */
  cas: Record<string, CaSeries>;
  /** By `surgeKey`. */
  surges: Record<string, Series>;
  trials: number;
  refusals: number;
  /** The usual trials, and those of them since Keycloak's log first gave a cause. */
  usualTrials: number;
  trialsWithLog: number | null;
  /** By verdict. */
  bursts: Record<string, Burst>;
  /** See revocation.ts. */
  suspects: Hit[];
  flows: Record<'logins' | 'named' | 'certificates', Flow>;
  voting: Voting;
  caChanges: (CaNotice & { at: number })[];
  /** When unproven CAs last got incidents of their own. */
  unprovenRaised: number[];
  /** By their ids, but for `OTHER_CAS` and `SILENCE`. */
  open: Record<string, Tracked>;
}

export const SILENCE = 'silence';
export const OTHER_CAS = 'ca';
export const caKey = (name: string) => `ca ${name}`;
export const surgeKey = (verdictOrCause: string) => `surge ${verdictOrCause}`;

export function emptyState(): DetectorState {
  return {
    cas: {},
    surges: {},
    trials: 0,
    refusals: 0,
    usualTrials: 0,
    trialsWithLog: null,
    bursts: {},
    suspects: [],
    flows: {
      logins: emptyFlow(),
      named: emptyFlow(),
      certificates: emptyFlow(),
    },
    voting: { open: [], isStopped: false },
    caChanges: [],
    unprovenRaised: [],
    open: {},
  };
}

/** False while an incident may be changing the mix of attempts. */
export function isUsual({ open }: DetectorState): boolean {
  return Object.values(open).every(({ incident }) => incident.isCaUnproven);
}

/** Anyone can put any issuer's name in a certificate, but not log in with it. */
export function isProven({ loggedIn }: CaSeries): boolean {
  return loggedIn.length >= VOTERS_TO_PROVE;
}

export function proveBy(series: CaSeries, voter: number): void {
  if (!isProven(series) && !series.loggedIn.includes(voter)) {
    series.loggedIn.push(voter);
  }
}

/** At `MAX_CAS` it evicts an unproven CA first, so made-up names displace no real one. */
export function seriesOfCa({ cas }: DetectorState, name: string): CaSeries {
  const key = caKey(name);
  const known = cas[key];
  if (known && isProven(known)) return known;
  delete cas[key];
  const all = known ? [] : Object.entries(cas);
  if (all.length >= MAX_CAS) {
    const [oldest = ''] =
      all.find(([, each]) => !isProven(each)) ?? all[0] ?? [];
    delete cas[oldest];
  }
  return (cas[key] = known ?? { ...startSeries(), loggedIn: [] });
}
