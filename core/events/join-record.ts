import {
  isRealCertificate,
  NO_CERTIFICATE,
  type CertificateFields,
} from './body.ts';
import type { Failure } from './failure.ts';
import type { LoggedFailure } from './logged-failure.ts';
import { agree } from './pairing-rules.ts';
import { ACCESS_DENIED, INVALID_CREDENTIALS } from './verdicts.ts';

/** The errors with which a flow ends after it has refused a certificate. */
export const FLOW_ENDINGS = [ACCESS_DENIED, INVALID_CREDENTIALS];

/** What one side knows of a failed login. Every `Failure` is one. */
export interface JoinRecord extends Pick<
  Failure,
  'at' | 'ownTime' | 'codeId' | 'serialNumber' | 'userId' | 'username'
> {
  /** An error that no event line follows has none. */
  error?: string;
  certificate?: Partial<CertificateFields>;
}

/** The side of a join that a logged failure is. */
export function toJoinRecord({
  events,
  at,
  certificate,
}: LoggedFailure): JoinRecord {
  return events[0] ?? { at, certificate };
}

/** The log has a space for any white space, and `?` beyond ASCII under a plain locale. */
export function isLoggedAs(
  value: string | undefined,
  logged: string | undefined,
): boolean {
  if (value === undefined || logged === undefined || value === logged) {
    return true;
  }
  const expected = value.replace(/\s/g, ' ');
  const found = logged.replace(/\s/g, ' ');
  return found === expected || found === expected.replace(/\P{ASCII}/gu, '?');
}

/** Equal for any two subjects of which `isLoggedAs` holds. */
export function toMatchKey(subjectDn: string): string {
  return subjectDn.replace(/[^A-Za-z\d]+/g, '');
}

/** Whether two that fit also name one voter or browser, and do not just lack a name. */
export function isSameVoter(attempt: JoinRecord, logged: JoinRecord): boolean {
  const { subjectDn = NO_CERTIFICATE, issuerCn = NO_CERTIFICATE } =
    attempt.certificate ?? {};
  return (
    isRealCertificate({ subjectDn, issuerCn }) ||
    (['userId', 'username', 'codeId'] as const).some(
      (name) => attempt[name] !== undefined && logged[name] !== undefined,
    )
  );
}

function hasSameError(attempt: JoinRecord, logged: JoinRecord): boolean {
  if (logged.error !== undefined) return attempt.error === logged.error;
  // Without an event line, only a subject can tie a refusal to its attempt.
  return (
    logged.certificate !== undefined &&
    attempt.certificate !== undefined &&
    FLOW_ENDINGS.includes(attempt.error ?? '')
  );
}

function hasSameCertificate(attempt: JoinRecord, logged: JoinRecord): boolean {
  if (!agree(attempt.serialNumber, logged.serialNumber)) return false;
  // Browser and serial number say more than a subject, which has several spellings.
  const isNumbered = ({ codeId, serialNumber }: JoinRecord) =>
    codeId && serialNumber;
  if (!attempt.certificate || (isNumbered(attempt) && isNumbered(logged)))
    return true;
  return (
    logged.certificate !== undefined &&
    isLoggedAs(attempt.certificate.subjectDn, logged.certificate.subjectDn) &&
    isLoggedAs(attempt.certificate.issuerCn, logged.certificate.issuerCn)
  );
}

/** Whether the two could be one login, leaving their times aside. */
export function fits(attempt: JoinRecord, logged: JoinRecord): boolean {
  return (
    hasSameError(attempt, logged) &&
    agree(attempt.codeId, logged.codeId) &&
    attempt.userId === logged.userId &&
    isLoggedAs(attempt.username, logged.username) &&
    hasSameCertificate(attempt, logged)
  );
}
