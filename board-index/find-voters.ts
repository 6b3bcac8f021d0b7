// Finds the voter on the phone. Words are misheard, added and left out, so voters
// are ranked by what matches. A voter with another ID number is never offered.

import type { IndexDatabase } from './database.ts';
import { toKey, VoterKeys } from './voter-keys.ts';
import { valuesOf, voterReader, type Voter } from './voters.ts';
import {
  measureFit,
  toFtsTerm,
  toReadings,
  weightOf,
  type Fit,
  type Term,
} from './words.ts';

export const MAX_VOTERS = 20;
const MAX_CANDIDATES = 200;
// Each costs a pass over all who have that word.
const MAX_RANKED_TERMS = 8;
// More than initials and particles such as `de` add up to.
const MIN_SCORE = 100;

export interface Matches {
  /** The best first, and one more than `MAX_VOTERS` if there are more. */
  found: (Pick<Fit, 'near' | 'missed' | 'hasNumber'> & { voter: Voter })[];
  /** They match every word as it was typed. */
  areExact: boolean;
  /** Someone was left out whose name fits, and whose number does not. */
  hasOtherNumber: boolean;
}

function selectIds(
  database: IndexDatabase,
  match: string,
  limit = -1,
): number[] {
  const ids = database
    .prepare<[string, number], string>(
      'SELECT json_group_array(rowid) FROM (SELECT rowid FROM names WHERE names MATCH ? LIMIT ?)',
    )
    .pluck()
    .get(match, limit);
  return JSON.parse(ids ?? '[]') as number[];
}

/** The identities that have the most of these words, or of their sounds. */
function selectBest(database: IndexDatabase, terms: Term[]): number[] {
  const highest = database
    .prepare<[], number | null>('SELECT max(id) FROM identities')
    .pluck()
    .get();
  const scores = new Uint32Array((highest ?? 0) + 1);
  const weighed = terms
    .map((term, at) => ({ ...term, weight: weightOf(term, at) }))
    .sort((a, b) => b.weight - a.weight);
  for (const { exact, near, weight } of weighed.slice(0, MAX_RANKED_TERMS)) {
    const match = [exact, ...near].map(toFtsTerm).join(' OR ');
    for (const id of selectIds(database, match))
      scores[id] = (scores[id] ?? 0) + weight;
  }
  const byScore = new Map<number, number[]>();
  scores.forEach((score, id) => {
    if (score < MIN_SCORE) return;
    const ids = byScore.get(score);
    if (!ids) byScore.set(score, [id]);
    else if (ids.length < MAX_CANDIDATES) ids.push(id);
  });
  return [...byScore]
    .sort(([a], [b]) => b - a)
    .flatMap(([, ids]) => ids)
    .slice(0, MAX_CANDIDATES);
}

/** Equals come in the order of their first attempt, so that a refresh moves no link. */
export function findVoters(database: IndexDatabase, text: string): Matches {
  const readVoter = voterReader(database);
  const account = new VoterKeys(database).voterOf(toKey('account', text));
  if (account !== null) {
    const found = [
      { voter: readVoter(account), near: [], missed: [], hasNumber: false },
    ];
    return { found, areExact: true, hasOtherNumber: false };
  }
  const readings = toReadings(text);
  function* rate(ids: number[]) {
    const seen = new Set<number>();
    for (const id of ids) {
      const voter = readVoter(id);
      if (seen.has(voter.id)) continue;
      seen.add(voter.id);
      const names = [
        ...valuesOf(voter, 'subject_dn'),
        ...valuesOf(voter, 'username'),
      ];
      const [fit] = readings
        .map((terms) => measureFit(terms, names))
        .sort((a, b) => b.score - a.score);
      if (fit) yield { voter, ...fit };
    }
  }
  const isExact = ({ near, missed }: Fit) => near.length + missed.length === 0;

  const whole = readings.map((terms) =>
    terms.map(({ exact }) => toFtsTerm(exact)).join(' AND '),
  );
  const exact = [];
  for (const each of rate(
    text && whole.length > 0
      ? selectIds(database, whole.join(' OR '), 5 * MAX_CANDIDATES)
      : [],
  )) {
    if (isExact(each) && exact.push(each) > MAX_VOTERS) break;
  }
  if (exact.length > 0)
    return { found: exact, areExact: true, hasOtherNumber: false };

  const rated = [
    ...rate(readings.flatMap((terms) => selectBest(database, terms))),
  ]
    .filter(({ score }) => score >= MIN_SCORE)
    .sort((a, b) => b.score - a.score);
  const allowed = rated.filter((each) => !each.hasOtherNumber);
  // A name in one of a voter's identities and a number in another are exact too.
  const best = [isExact, ({ hasNumber }: Fit) => hasNumber]
    .map((test) => allowed.filter(test))
    .find((some) => some.length > 0);
  const found = (best ?? allowed).slice(0, MAX_VOTERS + 1);
  return {
    found,
    areExact: found.some(isExact),
    hasOtherNumber: !best && allowed.length < rated.length,
  };
}
