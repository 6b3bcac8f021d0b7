import { isRealCertificate } from './body.ts';
import type { Failure } from './failure.ts';

export const ACCESS_DENIED = 'access_denied';
export const INVALID_CREDENTIALS = 'invalid_user_credentials';
export const USER_NOT_FOUND = 'user_not_found';

const ONE_REQUEST_MS = 1000;

/** Who must take the next step. */
export type Actor = 'voter' | 'help-desk' | 'operator';

/** Each verdict, and who acts on it. Their texts are in core/words. */
export const VERDICTS = {
  'voter-not-registered': 'help-desk',
  'voter-disabled': 'help-desk',
  'no-identity-in-certificate': 'voter',
  'wrong-password': 'help-desk',
  'no-certificate': 'voter',
  'ca-not-routed': 'operator',
  'chain-not-trusted': 'help-desk',
  other: 'operator',
} as const satisfies Record<string, Actor>;

export type Verdict = keyof typeof VERDICTS;
export type Certainty = 'certain' | 'likely';

export interface Judgement {
  verdict: Verdict;
  certainty: Certainty;
}

/** One failed login: a lone event, or a cause and the denial that it led to. */
export type Attempt = [Failure] | [cause: Failure, denial: Failure];

const certain = (verdict: Verdict): Judgement => ({
  verdict,
  certainty: 'certain',
});
const likely = (verdict: Verdict): Judgement => ({
  verdict,
  certainty: 'likely',
});

/**
 * An error code means different things in different flows. A verdict is certain
 * only where no flow gives the same events for another reason.
 */
export function judge([first, denial]: Attempt): Judgement {
  switch (first.error) {
    case USER_NOT_FOUND:
      return judgeUnknownUser(first, denial);
    case 'user_disabled':
    case 'user_temporarily_disabled':
      return certain('voter-disabled');
    case INVALID_CREDENTIALS:
      return isRealCertificate(first.certificate)
        ? judgeInvalidCertificate(first, denial)
        : judgeInvalidPassword(first);
    case ACCESS_DENIED:
      return judgeLoneDenial(first);
    default:
      return certain('other');
  }
}

function judgeUnknownUser(failure: Failure, denial?: Failure): Judgement {
  if (failure.username || denial) return certain('voter-not-registered');
  const hasCertificate = isRealCertificate(failure.certificate);
  // A direct grant also says this when it has nobody to look for.
  if (failure.directGrant) {
    return likely(hasCertificate ? 'other' : 'no-certificate');
  }
  return (hasCertificate ? certain : likely)('voter-not-registered');
}

/** Without Keycloak's code_id, only closeness in time shows it. */
function isOneRequest(cause: Failure, denial: Failure): boolean {
  if (cause.codeId && denial.codeId) return true;
  return !denial.delayed && Math.abs(denial.at - cause.at) <= ONE_REQUEST_MS;
}

function judgeInvalidCertificate(
  failure: Failure,
  denial?: Failure,
): Judgement {
  const { userId, username, directGrant, codeId } = failure;
  if (denial) {
    // Under a REQUIRED step, two quick tries of a refused certificate look the same.
    const isSure =
      denial.error === ACCESS_DENIED &&
      !username &&
      isOneRequest(failure, denial);
    return (isSure ? certain : likely)('no-identity-in-certificate');
  }
  if (directGrant && !userId) {
    return certain(
      username ? 'voter-not-registered' : 'no-identity-in-certificate',
    );
  }
  if (failure.chainSkipped && !userId) return likely('ca-not-routed');
  // Keycloak reads a name from a certificate only once it has accepted it.
  if (userId) return likely('wrong-password');
  if (username) return likely(codeId ? 'other' : 'voter-not-registered');
  return likely('chain-not-trusted');
}

function judgeInvalidPassword(failure: Failure): Judgement {
  const { userId, username, certificate, chainSkipped } = failure;
  if (userId) return certain('wrong-password');
  // A password is checked against a voter. A REQUIRED step fails without one.
  const sawNoCertificate = !username && (certificate ?? chainSkipped);
  return likely(sawNoCertificate ? 'no-certificate' : 'wrong-password');
}

function judgeLoneDenial(denial: Failure): Judgement {
  const { certificate, denyType, chainSkipped, codeId, userId } = denial;
  if (
    denyType === 'cert-not-provided' ||
    (certificate && !isRealCertificate(certificate))
  ) {
    return certain('no-certificate');
  }
  // Its cause went missing, and a disabled voter gets this type too.
  if (denyType === 'user-not-found') return likely('voter-not-registered');
  if (chainSkipped && !certificate) {
    return likely(userId ? 'other' : 'no-certificate');
  }
  if (chainSkipped) {
    // Without Keycloak's own details, the flow may just not record deny-type.
    return (codeId && !userId ? certain : likely)('ca-not-routed');
  }
  const wasAccepted = denial.serialNumber && denial.username;
  return likely(wasAccepted ? 'other' : 'chain-not-trusted');
}
