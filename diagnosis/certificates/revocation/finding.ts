import { CRLReasons } from '@peculiar/asn1-x509';
import { toIsoSeconds } from '../chain/problems.ts';

/** How far a CA's clock may be from ours. Keycloak allows OCSP the same. */
export const CLOCK_SKEW_MS = 15 * 60_000;

export type RevocationCause =
  | 'revoked'
  | 'crl-out-of-date'
  | 'crl-not-loadable'
  | 'ocsp-unknown'
  | 'ocsp-unreachable';

/** What one CRL or responder says of a certificate. */
export interface Finding {
  /** `inconclusive`: Keycloak goes on, but nothing shows that it is good. */
  result: 'good' | 'inconclusive' | RevocationCause;
  /** A sentence that names the CRL or responder. */
  detail: string;
}

export interface Revocation {
  date: Date;
  reason?: CRLReasons;
}

/** Keycloak ignores the date, so one after `at` is pointed out but still counts. */
export function describeRevocation(
  { date, reason }: Revocation,
  at: Date,
): string {
  const why = reason ? ` (${CRLReasons[reason] ?? `reason ${reason}`})` : '';
  const later = date > at ? ', which is after the time asked about' : '';
  return `revoked since ${toIsoSeconds(date)}${why}${later}`;
}
