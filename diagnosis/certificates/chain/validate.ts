import { Budget, BudgetSpentError } from './budget.ts';
import { Issuers } from './issuers.ts';
import { checkDates, findPathProblems, type Path } from './path-rules.ts';
import { toProblem, type ChainProblem } from './problems.ts';
import { searchPaths } from './search.ts';
import type { Bundle, Certificate } from '../certificate.ts';

export interface ChainOptions {
  leaf: Certificate;
  /** The intermediates that came with the leaf. */
  sentByClient: Bundle;
  bundle: Bundle;
  at: Date;
}

export interface ChainResult {
  /** A valid path, or else the one that came closest. */
  path: Path;
  /** Empty when the leaf is trusted. The first one is the cause. */
  problems: ChainProblem[];
}

/** Looks for a valid path to a root, as RFC 5280 and the JDK do. */
export function validateChain(options: ChainOptions): ChainResult {
  try {
    return findBestPath(options, new Budget());
  } catch (error) {
    if (!(error instanceof BudgetSpentError)) throw error;
    return withoutPath(options.leaf, {
      cause: 'search-limit-reached',
      detail: 'The search reached its limit before it found a valid path.',
    });
  }
}

function findBestPath(options: ChainOptions, budget: Budget): ChainResult {
  const { leaf, sentByClient, bundle, at } = options;
  const issuers = new Issuers(bundle, sentByClient, budget);
  if (!bundle.some((ca) => issuers.isRoot(ca))) {
    return withoutPath(leaf, {
      cause: 'no-root-in-bundle',
      detail: bundle.length
        ? 'The bundle holds no self-signed certificate.'
        : 'The bundle is empty.',
    });
  }
  if (issuers.isRoot(leaf)) {
    return withoutPath(leaf, ...checkDates(leaf, 'leaf', at));
  }

  let best: ChainResult | undefined;
  for (const { path, deadEnd } of searchPaths(leaf, issuers, budget)) {
    const problems = findPathProblems(path, at, budget);
    if (deadEnd) problems.unshift(deadEnd);
    if (problems.length === 0) return { path, problems };
    if (!best || isCloser({ path, problems }, best)) best = { path, problems };
  }
  if (best && (best.path.root || !issuers.isSelfSigned(leaf))) return best;
  const fault = 'is self-signed: no CA issued it';
  return withoutPath(leaf, toProblem(leaf, 'self-signed-leaf', fault));
}

// A path that reaches a root says most; of the others, the longest.
function isCloser(result: ChainResult, other: ChainResult): boolean {
  if (result.path.root) {
    return !other.path.root || result.problems.length < other.problems.length;
  }
  return (
    !other.path.root &&
    result.path.intermediates.length > other.path.intermediates.length
  );
}

function withoutPath(
  leaf: Certificate,
  ...problems: ChainProblem[]
): ChainResult {
  return { path: { leaf, intermediates: [] }, problems };
}
