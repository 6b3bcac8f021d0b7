import type { Cause, Check } from './check.ts';

// Keycloak's log has one word for what the chain step tells apart.
const FINER_CAUSES: Partial<Record<Cause, Cause[]>> = {
  expired: ['leaf-expired', 'intermediate-expired'],
  'not-yet-valid': ['leaf-not-yet-valid', 'intermediate-not-yet-valid'],
  'issuer-not-found': [
    'no-root-in-bundle',
    'self-signed-leaf',
    'issuer-key-mismatch',
  ],
  'path-invalid': [
    'issuer-key-mismatch',
    'issuer-not-a-ca',
    'path-length-exceeded',
    'missing-key-cert-sign',
    'name-constraint-violated',
    'policy-constraint-violated',
    'unknown-critical-extension',
    'unsupported-algorithm',
  ],
};

/** The log's refusal, or a finer name for it, or else the first failure. */
export function decideCause(checks: Check[]): Cause | undefined {
  const failed = checks.filter((check) => check.status === 'failed');
  const causes = failed.map(({ cause }) => cause);
  const logged = failed.find(({ step }) => step === 'keycloak-log')?.cause;
  if (!logged || logged === 'chain-not-trusted') return causes[0];
  return (
    causes.find((cause) => FINER_CAUSES[logged]?.includes(cause)) ?? logged
  );
}
