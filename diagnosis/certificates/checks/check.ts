import type { FailureCause } from '../../../core/events/causes.ts';
import type { ChainCause } from '../chain/problems.ts';

/** Why a login with a certificate fails. */
export type Cause =
  | FailureCause
  | ChainCause
  | 'ca-not-routed'
  | 'ca-not-in-edge'
  | 'chain-not-trusted'
  | 'no-identity-in-certificate';

/** What one step found. Its texts are single lines, but may hold markup. */
export type Outcome =
  | { status: 'passed' | 'skipped'; detail: string; fix?: never }
  | { status: 'warning'; detail: string; fix: string }
  | { status: 'failed'; detail: string; fix: string; cause: Cause };

export const STEP_TITLES = {
  certificate: 'Certificate',
  routing: 'Sub-flow',
  revocation: 'Revocation',
  chain: 'Chain',
  'key-usage': 'Key usage',
  'extended-key-usage': 'Extended key usage',
  'certificate-policy': 'Certificate policy',
  edge: 'Edge truststore',
  'keycloak-log': 'Keycloak log',
} as const;

export type Step = keyof typeof STEP_TITLES;

/** One line of the checklist. */
export type Check = { step: Step; title: string } & Outcome;
