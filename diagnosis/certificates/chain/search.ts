// Path building: finds the chains of CAs that lead from a certificate to a root
// of the bundle. Cross-signed and renewed CAs give several, and one valid path is
// enough, so all are offered. Whether a path is valid is for path-rules.ts.
//
// Invariants: every link is a verified signature, never just a matching
// name, and the search ends on any bundle: it visits no CA twice in a path,
// and pays for each step from a budget.

import { quoteName, quoteSubject, toProblem } from './problems.ts';
import { hasKnownAlgorithm } from './signature.ts';
import type { Certificate } from '../certificate.ts';
import type { Budget } from './budget.ts';
import type { Issuers } from './issuers.ts';
import type { Path } from './path-rules.ts';
import type { ChainProblem } from './problems.ts';

export interface Candidate {
  path: Path;
  /** Why the path reaches no root. */
  deadEnd?: ChainProblem;
}

/** Every path of verified signatures that starts at `leaf`, shortest first. */
export function* searchPaths(
  leaf: Certificate,
  issuers: Issuers,
  budget: Budget,
): Generator<Candidate> {
  const queue: Path[] = [{ leaf, intermediates: [] }];
  for (const path of queue) {
    const top = path.intermediates.at(-1) ?? leaf;
    // No CA helps twice in one path, which also ends loops of cross-signing.
    const seen = new Set(path.intermediates.map((ca) => ca.identity));
    let hasSigner = false;
    let isNameKnown = false;
    for (const ca of issuers.namedBy(top)) {
      if (ca.fingerprint === leaf.fingerprint) continue;
      if (seen.has(ca.identity) && !issuers.isRoot(ca)) continue;
      isNameKnown = true;
      if (!issuers.hasSigned(ca, top)) continue;
      budget.spend('step', 1 + path.intermediates.length);
      hasSigner = true;
      if (issuers.isRoot(ca)) yield { path: { ...path, root: ca } };
      else queue.push({ leaf, intermediates: [...path.intermediates, ca] });
    }
    if (!hasSigner) {
      yield { path, deadEnd: explainDeadEnd(top, isNameKnown, issuers) };
    }
  }
}

function explainDeadEnd(
  top: Certificate,
  isNameKnown: boolean,
  issuers: Issuers,
): ChainProblem {
  const issuer = quoteName(top.issuerDn);
  if (isNameKnown && !hasKnownAlgorithm(top)) {
    const fault = `is signed with the unknown algorithm ${top.signature.algorithm}`;
    return toProblem(top, 'unsupported-algorithm', fault);
  }
  if (isNameKnown) {
    return {
      cause: 'issuer-key-mismatch',
      detail: `A CA named ${issuer} is there, but its key did not sign ${quoteSubject(top)}.`,
    };
  }
  return {
    cause: 'issuer-not-found',
    detail: issuers.isSelfSigned(top)
      ? `The chain ends at the root ${issuer}, which is not in the bundle.`
      : `The bundle has no CA named ${issuer} that leads to a root.`,
  };
}
