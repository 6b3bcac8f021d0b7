// What an incident owns. Two faults can hit the same voters at once, so each
// incident takes only the failures that look like its own, and goes by the attempts
// that show its own step at work again.

import {
  CAUSES,
  isFailureCause,
  type FailureCause,
} from '../../core/events/causes.ts';
import { LOGGED_IN, type Reason } from '../counts.ts';
import { MIN_VOTERS, type Hit } from './series.ts';

export const NO_CERTIFICATE = 'no-certificate';

// In the order in which Keycloak meets them.
const STEPS = [
  NO_CERTIFICATE,
  'ca-not-routed',
  'chain-not-trusted',
  'no-identity-in-certificate',
  'voter-not-registered',
  'voter-disabled',
];

export interface Fault extends Reason {
  /** Null for one that hits all, with a certificate or without. */
  cas: string[] | null;
}

type Attempt = Pick<Hit, 'ca' | 'outcome' | 'cause'>;

const isWithin = ({ cas }: Fault, { ca }: Attempt) => cas?.includes(ca) ?? true;

/** A failure whose cause is not known may have any. */
export function owns(fault: Fault, hit: Attempt): boolean {
  return (
    isWithin(fault, hit) &&
    hit.outcome === fault.outcome &&
    (hit.cause === fault.cause || !hit.cause || !fault.cause)
  );
}

/** Whether the attempt got past the step at which the fault stops others. */
export function gotPast(fault: Fault, attempt: Attempt): boolean {
  // A password says nothing of whether certificates get through again.
  if (fault.outcome === NO_CERTIFICATE && attempt.ca === '') return false;
  const step = STEPS.indexOf(fault.outcome);
  const isLater =
    step >= 0 && attempt.ca !== '' && STEPS.indexOf(attempt.outcome) > step;
  return isWithin(fault, attempt) && (attempt.outcome === LOGGED_IN || isLater);
}

/** Attempts by cause, or by '' where none is known. */
export type CauseTotals = Record<string, number>;

export function likeliestCause(causes: CauseTotals): FailureCause | null {
  const [cause = '', attempts = 0] =
    Object.entries(causes)
      .filter(([name]) => name !== '')
      .sort(([, a], [, b]) => b - a)[0] ?? [];
  const all = Object.values(causes).reduce((a, b) => a + b, 0);
  // A rare cause may belong to the usual failures, and not to the incident.
  return isFailureCause(cause) &&
    (attempts >= all / 3 ||
      (CAUSES[cause].actor === 'operator' &&
        attempts >= Math.max(MIN_VOTERS, all / 20)))
    ? cause
    : null;
}

/** The commonest way in which these failed. */
export function faultOf(hits: Hit[], cas: Fault['cas']): Fault {
  const [alike = []] = hits
    .map((hit) => hits.filter(({ outcome }) => outcome === hit.outcome))
    .sort((a, b) => b.length - a.length);
  const causes: CauseTotals = {};
  for (const { cause } of alike)
    causes[cause ?? ''] = (causes[cause ?? ''] ?? 0) + 1;
  return {
    cas,
    outcome: alike[0]?.outcome ?? '',
    cause: likeliestCause(causes),
  };
}
