// A scan statistic: are the latest failures of one sort too close together to be
// chance, given how common they were before? It counts in attempts and not in
// seconds, so that it suits a village as well as a nation.

import { HOUR_MS, type Reason } from '../counts.ts';

/** Statistics raise no incident of fewer voters. */
export const MIN_VOTERS = 10;
const REMEMBERED_HITS = 40;
export const LONGEST_RUN_MS = 6 * HOUR_MS;
// Until a series has its own history, a tenth of attempts is taken to fail.
const PRIOR = { hits: 5, trials: 50 };
const WITHOUT_HISTORY = { hits: 100, trials: 1000 };
const MAX_USUAL_SHARE = 0.3;
/** A share must grow by this factor to matter, however sure the growth is. */
export const MIN_GROWTH = 2.5;
const FALSE_ALARM_ODDS = 10_000;

/** A failed attempt. */
export interface Hit extends Reason {
  time: number;
  row: number;
  voter: number | null;
  /** '' without a certificate. */
  ca: string;
  isCertain?: number | null;
  /** Keycloak's log said more than the cause. */
  hasDetail?: number;
  /** Its place among the trials of the whole board, and how many of those were refusals. */
  boardTrial: number;
  boardRefusals: number;
}

/** Attempts (trials), and the failures of one sort among them (hits). */
interface Sample {
  hits: number;
  trials: number;
}

export interface Series {
  trials: number;
  /** What was seen while no incident changed the mix of attempts. */
  usual: Sample;
  recent: (Hit & { trial: number; before: Sample; isUsual: boolean })[];
}

/** The latest hits of a series, and how they compare with those before. */
export interface Run {
  hits: Hit[];
  start: number;
  trials: number;
  usualShare: number;
}

export function startSeries(trials = 0): Series {
  return { trials, usual: { hits: 0, trials }, recent: [] };
}

export function addTrial(series: Series, isUsual: boolean): void {
  series.trials++;
  if (isUsual) series.usual.trials++;
}

export function addHit(series: Series, hit: Hit, isUsual: boolean): void {
  const before = { ...series.usual };
  if (isUsual) series.usual.hits++;
  series.recent = [
    // Or one voter who logs in and fails by turns could make a run.
    ...series.recent
      .filter(({ voter }) => voter !== hit.voter)
      .slice(1 - REMEMBERED_HITS),
    { ...hit, trial: series.trials, before, isUsual },
  ].filter(({ time }) => time > hit.time - LONGEST_RUN_MS);
}

/** Hits that an incident has taken must not raise another, or count in the baseline. */
export function forgetHits(series: Series, rows: Set<number>): void {
  const gone = series.recent.filter(({ row }) => rows.has(row));
  series.usual.hits -= gone.filter(({ isUsual }) => isUsual).length;
  series.recent = series.recent.filter(({ row }) => !rows.has(row));
}

/** The hits since the last trial that was none. */
export function streakOf({ recent, trials }: Series): Hit[] {
  return recent.filter(
    ({ trial }, index) => trials - trial === recent.length - 1 - index,
  );
}

function withPrior(seen: Sample): Sample {
  // Otherwise a fault that is there from the opening would become the usual.
  if (seen.trials < PRIOR.trials / 2) return WITHOUT_HISTORY;
  const trials = seen.trials + PRIOR.trials;
  const hits = Math.min(seen.hits + PRIOR.hits, MAX_USUAL_SHARE * trials);
  return { hits, trials };
}

function logLikelihood({ hits, trials }: Sample): number {
  const term = (seen: number) => (seen ? seen * Math.log(seen / trials) : 0);
  return term(hits) + term(trials - hits);
}

/** Half the G-test's statistic, which allows for a history that is short. */
function surprise(a: Sample, b: Sample): number {
  const both = { hits: a.hits + b.hits, trials: a.trials + b.trials };
  return logLikelihood(a) + logLikelihood(b) - logLikelihood(both);
}

/** The most surprising run of at least `least` hits, if it is an incident's. */
export function findRun(series: Series, least: number): Run | undefined {
  const { recent } = series;
  if (recent.length < MIN_VOTERS) return undefined;
  // Each hit is another test, so a long series needs stronger evidence.
  let strongest = Math.log((series.usual.hits + 50) * FALSE_ALARM_ODDS);
  let best;
  for (const [index, first] of recent.entries()) {
    const hits = recent.length - index;
    if (hits < least) break;
    const trials = series.trials - first.trial + 1;
    const usual = withPrior(first.before);
    const usualShare = usual.hits / usual.trials;
    if (hits / trials < MIN_GROWTH * usualShare) continue;
    // The run was chosen to start with a hit, so that one is no evidence.
    const evidence = surprise({ hits: hits - 1, trials: trials - 1 }, usual);
    if (evidence <= strongest) continue;
    strongest = evidence;
    best = { hits: recent.slice(index), start: first.time, trials, usualShare };
  }
  return best && best.hits.length >= MIN_VOTERS ? best : undefined;
}
