// A verdict says at which step a login stopped, and a cause says why. Nearly all
// causes are only in Keycloak's server log. A cause refines a verdict; it never edits one.

import { describeOutcome } from '../words/outcomes.ts';
import { ENGLISH_UTC } from '../words/words.ts';
import { VERDICTS, type Actor, type Verdict } from './verdicts.ts';

/** Its texts are in core/words. */
function define(
  name: string,
  actor: Actor,
  verdict: Verdict = 'chain-not-trusted',
) {
  const { title, next } = describeOutcome(ENGLISH_UTC, verdict, name);
  return { verdict, actor, title, nextStep: next };
}

/** Each cause, who acts on it, and the verdict that it refines. */
export const CAUSES = {
  expired: define('expired', 'voter'),
  'not-yet-valid': define('not-yet-valid', 'voter'),
  revoked: define('revoked', 'voter'),
  'issuer-not-found': define('issuer-not-found', 'operator'),
  'root-not-listed': define('root-not-listed', 'operator'),
  'path-invalid': define('path-invalid', 'operator'),
  'crl-out-of-date': define('crl-out-of-date', 'operator'),
  'crl-not-loadable': define('crl-not-loadable', 'operator'),
  'ocsp-unknown': define('ocsp-unknown', 'operator'),
  'ocsp-unreachable': define('ocsp-unreachable', 'operator'),
  'key-usage': define('key-usage', 'voter'),
  'extended-key-usage': define('extended-key-usage', 'voter'),
  'certificate-policy': define('certificate-policy', 'voter'),
  'header-not-accepted': define(
    'header-not-accepted',
    'operator',
    'no-certificate',
  ),
  'proxy-not-trusted': define(
    'proxy-not-trusted',
    'operator',
    'no-certificate',
  ),
  'login-timed-out': define('login-timed-out', 'voter', 'other'),
  'cookie-missing': define('cookie-missing', 'voter', 'other'),
  'several-voters-match': define('several-voters-match', 'help-desk', 'other'),
};

export type FailureCause = keyof typeof CAUSES;

const CAUSES_OF_ERRORS = new Map<string | undefined, FailureCause>([
  ['expired_code', 'login-timed-out'],
  ['cookie_not_found', 'cookie-missing'],
]);

/** The cause that an event's error code gives by itself. */
export function causeOfError(error: string | undefined): FailureCause | null {
  return CAUSES_OF_ERRORS.get(error) ?? null;
}

export function isFailureCause(name: string): name is FailureCause {
  return Object.hasOwn(CAUSES, name);
}

/** The next step for the cause, or for the outcome where there is nothing finer. */
export function adviceFor(
  outcome: string,
  cause?: FailureCause | null,
): { actor: Actor; nextStep: string } {
  if (cause && isFailureCause(cause)) return CAUSES[cause];
  const actors: Partial<Record<string, Actor>> = VERDICTS;
  return {
    actor: actors[outcome] ?? 'operator',
    nextStep: describeOutcome(ENGLISH_UTC, outcome).next,
  };
}
