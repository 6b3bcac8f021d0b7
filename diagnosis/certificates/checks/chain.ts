import { quoteSubject, type ChainCause } from '../chain/problems.ts';
import type { Bundle } from '../certificate.ts';
import type { Path } from '../chain/path-rules.ts';
import type { ChainResult } from '../chain/validate.ts';
import type { VersionRules } from '../keycloak-version.ts';
import type { Outcome } from './check.ts';

const FIXES: Record<ChainCause, string> = {
  'no-root-in-bundle':
    'Import the self-signed root of each CA that the election accepts; an issuing CA alone is not enough.',
  'self-signed-leaf':
    'The voter must present a certificate from a CA that the election accepts.',
  'issuer-not-found':
    'If the election accepts this CA, import it into the election event, with every CA above it. If not, the voter needs another certificate.',
  'issuer-key-mismatch':
    "If the CA has a new key, get its certificate from the CA itself and import it. If not, this certificate only borrows the CA's name.",
  'leaf-expired': 'The voter must renew the certificate.',
  'leaf-not-yet-valid':
    "The voter must wait until then. If that time has passed, check the server's clock.",
  'intermediate-expired':
    "Import the CA's renewed certificate into the election event.",
  'intermediate-not-yet-valid':
    "Import the CA's current certificate, and check the server's clock.",
  'issuer-not-a-ca': 'The voter needs a certificate that a CA issued directly.',
  'path-length-exceeded':
    'Import a shorter chain if the CA has one; otherwise the voter needs a certificate from another CA.',
  'missing-key-cert-sign':
    "Import the CA's certificate that has keyCertSign, or ask the CA to reissue it.",
  'name-constraint-violated':
    'The CA may not certify this name. The voter needs a certificate from one that may.',
  'policy-constraint-violated':
    'The voter needs a certificate with a policy that its CAs allow. If the CA has a certificate without that constraint, import it.',
  'unknown-critical-extension':
    'Ask the CA for a certificate in which that extension is not critical.',
  'unsupported-algorithm':
    'Ask the CA for a certificate with a current algorithm and key size.',
  'search-limit-reached':
    'Remove the CAs that share a name or sign each other, from the bundle and from the file.',
};

export function checkChain(
  { path, problems }: ChainResult,
  bundle: Bundle,
  { listsRoots }: VersionRules,
): Outcome {
  const [problem] = problems;
  if (problem) {
    return {
      status: 'failed',
      cause: problem.cause,
      detail: problems.map(({ detail }) => detail).join(' '),
      fix: [...new Set(problems.map(({ cause }) => FIXES[cause]))].join(' '),
    };
  }
  const detail = `Valid up to the root ${quoteSubject(path.root ?? path.leaf)}.`;
  const missing = missingFrom(bundle, path);
  if (missing.length === 0 && listsRoots) {
    return {
      status: 'warning',
      detail: `${detail} This Keycloak also needs that root among the X.509 step's CA subject DNs.`,
      fix: "Check that list in the step's settings.",
    };
  }
  if (missing.length === 0) return { status: 'passed', detail };
  return {
    status: 'warning',
    detail: `${detail} It needs ${missing.map(quoteSubject).join(' and ')}, which the bundle lacks.`,
    fix: "Import that into the election event: Keycloak's nginx lookup takes only the voter's own certificate from the header.",
  };
}

/** The CAs of `path` that only the client has. */
export function missingFrom(bundle: Bundle, path: Path): Bundle {
  return path.intermediates.filter(
    (ca) => !bundle.some(({ fingerprint }) => fingerprint === ca.fingerprint),
  );
}
