import { quoteName, quoteSubject } from '../chain/problems.ts';
import { isSignedBy } from '../chain/signature.ts';
import type { Bundle } from '../certificate.ts';
import type { Path } from '../chain/path-rules.ts';
import type { Outcome } from './check.ts';

const UPLOAD = 'upload it to the edge (Cloudflare mTLS) truststore';

export function checkEdge(
  { leaf, intermediates, root }: Path,
  edgeBundle: Bundle | undefined,
): Outcome {
  if (!edgeBundle) {
    return { status: 'skipped', detail: 'No edge truststore was given.' };
  }
  const issuer = quoteName(leaf.issuerDn);
  const named = edgeBundle.filter((ca) => ca.subjectKey === leaf.issuerKey);
  const { identity } = intermediates[0] ?? {};
  if (named.some((ca) => ca.identity === identity || isSignedBy(leaf, ca))) {
    return { status: 'passed', detail: `${issuer} is in the edge truststore.` };
  }
  const atEdge = new Set(edgeBundle.map((ca) => ca.identity));
  const ancestor = [...intermediates, root].find(
    (ca) => ca && atEdge.has(ca.identity),
  );
  if (ancestor) {
    return {
      status: 'warning',
      detail: `The edge truststore has ${quoteSubject(ancestor)} but not ${issuer} below it, so only a browser that sends the chain gets through.`,
      fix: `Take the issuing CA from the bundle and ${UPLOAD}.`,
    };
  }
  return {
    status: 'failed',
    cause: 'ca-not-in-edge',
    detail: named.length
      ? `The edge truststore has a CA named ${issuer}, but with another key.`
      : `${issuer} is not in the edge truststore.`,
    fix: `If the election accepts this CA, ${UPLOAD}.`,
  };
}
