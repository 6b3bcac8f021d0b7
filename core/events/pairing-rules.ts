// Which of Keycloak's failure events belong to one login.

import { isRealCertificate } from './body.ts';
import type { Failure } from './failure.ts';
import {
  ACCESS_DENIED,
  INVALID_CREDENTIALS,
  USER_NOT_FOUND,
} from './verdicts.ts';

// Two equal events further apart than this are more likely a try and a retry.
const MAX_REPEAT_MS = 500;

// Keycloak's pairs are 11 to 125 ms apart, and a retry takes longer than this.
const TIGHT_PAIR_MS = 250;
// Under backlog the bridge takes deliveries in bursts, up to this far apart.
const BURST_GAP_MS = 2_000;

const ABOUT_THE_VOTER = [
  USER_NOT_FOUND,
  'user_disabled',
  'user_temporarily_disabled',
];

/** The errors with which a flow can end, in the order in which they can follow. */
export const FINAL_ERRORS = [INVALID_CREDENTIALS, ACCESS_DENIED];

export function agree(a: string | undefined, b: string | undefined): boolean {
  return a === undefined || b === undefined || a === b;
}

function isSameLogin(a: Failure, b: Failure): boolean {
  return (
    agree(a.realm, b.realm) &&
    agree(a.codeId, b.codeId) &&
    agree(a.serialNumber, b.serialNumber)
  );
}

/** Returns the key that `failure` shares with any partner, or undefined if it can have none. */
export function getPairingKey(failure: Failure): string | undefined {
  const { directGrant, certificate, codeId, username, error } = failure;
  if (directGrant) return undefined;
  if (isRealCertificate(certificate)) {
    return JSON.stringify([certificate.issuerCn, certificate.subjectDn]);
  }
  // `none` is nobody's certificate.
  if (certificate) return undefined;
  // Without its classifier, Sequent's message has only the name to go by.
  if (!codeId && username) return JSON.stringify({ username });
  if (error === INVALID_CREDENTIALS || codeId === undefined) return undefined;
  return JSON.stringify([codeId]);
}

function endsInDenyStep(cause: Failure, last: Failure): boolean {
  if (cause.error === ACCESS_DENIED || last.error !== ACCESS_DENIED)
    return false;
  // These two causes always lead to the deny-type user-not-found.
  const contradicts =
    last.denyType === 'access-denied' &&
    (cause.error === USER_NOT_FOUND || cause.error === 'user_disabled');
  return !contradicts;
}

/** A REQUIRED X.509 step ends its flow with invalid_user_credentials. */
function endsRequiredStep(cause: Failure, last: Failure): boolean {
  if (last.error !== INVALID_CREDENTIALS) return false;
  if (cause.error !== INVALID_CREDENTIALS) {
    return (
      ABOUT_THE_VOTER.includes(cause.error) &&
      (isRealCertificate(cause.certificate) || cause.userId === last.userId)
    );
  }
  const namesNobody = ({ userId, username }: Failure) => !userId && !username;
  return (
    namesNobody(cause) &&
    namesNobody(last) &&
    Math.abs(last.at - cause.at) <= MAX_REPEAT_MS
  );
}

/** Returns whether `cause` can be why the flow ended with `last`. */
export function canExplain(cause: Failure, last: Failure): boolean {
  const hasOnlyName = !cause.certificate && !cause.codeId;
  if (hasOnlyName && !ABOUT_THE_VOTER.includes(cause.error)) return false;
  return (
    isSameLogin(cause, last) &&
    (endsInDenyStep(cause, last) || endsRequiredStep(cause, last))
  );
}

/** Returns the gap up to which `pair` need not wait for a better partner. */
export function getTightGapMs(...pair: Failure[]): number {
  return pair.every(({ delayed, ownTime }) => delayed && !ownTime)
    ? BURST_GAP_MS
    : TIGHT_PAIR_MS;
}
