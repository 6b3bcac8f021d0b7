// One fault shows in several series: a CA's failure swells its verdict, and a
// missing voter roll makes every CA fail more. These rules give it one incident.

import { HOUR_MS, NO_VERDICT } from '../counts.ts';
import { faultOf } from './fault.ts';
import type { CaChange } from './incident.ts';
import { MIN_VOTERS, streakOf, type Hit, type Run } from './series.ts';
import { caKey, surgeKey, type DetectorState } from './state.ts';

const JUST_BEFORE_MS = HOUR_MS;
const NAMES_SHOWN = 3;
const ABOUT_THE_CERTIFICATE = [
  'chain-not-trusted',
  'ca-not-routed',
  'no-identity-in-certificate',
  NO_VERDICT,
];

export const isRefusal = ({ outcome, ca }: Hit) =>
  ca !== '' && ABOUT_THE_CERTIFICATE.includes(outcome);

/** Whether a CA's run is only its part of a surge that hits other CAs too. */
export function isPartOfSurge(state: DetectorState, run: Run): boolean {
  const [first] = run.hits;
  const { outcome } = faultOf(run.hits, null);
  const alike = run.hits.filter((hit) => hit.outcome === outcome);
  const [typical] = alike;
  if (!first || !typical) return false;
  const others = (state.surges[surgeKey(typical.outcome)]?.recent ?? []).filter(
    ({ ca, row }) => ca !== typical.ca && row > first.row,
  ).length;
  // A voter whose certificate was refused was never looked for in the roll.
  const unseen = isRefusal(typical) ? 0 : state.refusals - first.boardRefusals;
  const otherTrials = Math.max(
    0,
    state.trials - first.boardTrial + 1 - run.trials - unseen,
  );
  const share = alike.length / run.trials;
  if (others >= 3 && others / otherTrials >= share / 3) return true;
  // A fault of the voter list is a CA's only if nearly all of its voters fail,
  // and other CAs' are seen to be spared.
  return !isRefusal(typical) && (share < 0.8 || otherTrials < 2 * MIN_VOTERS);
}

/** Whether a surge is one CA's streak, which will soon be an incident itself. */
export function isOneCasStreak(state: DetectorState, run: Run): boolean {
  const refusals = run.hits.filter(isRefusal);
  return [...new Set(refusals.map(({ ca }) => ca))].some((ca) => {
    const series = state.cas[caKey(ca)];
    const streak = series ? streakOf(series).length : 0;
    const rest = run.hits.length - streak;
    return (
      streak < 1.5 * MIN_VOTERS &&
      streak >= MIN_VOTERS / 2 &&
      rest <= 3 + 2 * run.usualShare * run.trials
    );
  });
}

/** The latest change that names the CA, or else the latest of any. */
export function changeBefore(
  { caChanges }: DetectorState,
  start: number,
  ca: string | null,
): CaChange | null {
  const recent = caChanges.filter(({ at }) => at >= start - JUST_BEFORE_MS);
  const isOfCa = (name: string) => name === ca;
  const change =
    recent.findLast(({ at, names }) => at <= start && names.some(isOfCa)) ??
    recent.findLast(({ at }) => at <= start);
  if (!change) return null;
  const { action, at, names } = change;
  const shown = new Set([...names.filter(isOfCa), ...names]);
  const total = names.length;
  return { action, at, names: [...shown].slice(0, NAMES_SHOWN), total };
}
