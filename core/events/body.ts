import { firstWord } from './whitespace.ts';

const SUBJECT_MARKER = 'voter_cert_subject_dn=';
const ISSUER_MARKER = ' ca_cert_issuer_cn=';
const BEFORE_SUBJECT =
  /^(?:(\S+) (?:deny-type=(\S*) )?)??voter_cert_subject_dn=/;

/** What Sequent's listener sends for a missing value. */
export const NULL_TEXT = 'null';
/** What it sends for a missing user name. */
export const UNKNOWN_USERNAME = 'unknown';
/** Both certificate fields hold this when no certificate was readable. */
export const NO_CERTIFICATE = 'none';

export interface CertificateFields {
  /** `voter_cert_subject_dn`, as the JDK prints it. */
  subjectDn: string;
  /** `ca_cert_issuer_cn`. */
  issuerCn: string;
}

export interface LoginBody {
  /** Keycloak's error code. A successful login has none. */
  error?: string;
  /** Sent by newer listeners on a failure with certificate fields. */
  denyType?: string;
  certificate?: CertificateFields;
}

/** Writes the body of a login event as Sequent's listener does. */
export function formatBody(body: LoginBody): string {
  const { error, denyType, certificate } = body;
  if (!certificate) return error ?? NULL_TEXT;
  const cause = error ? `${error} ` : '';
  const denial = error && denyType ? `deny-type=${denyType} ` : '';
  return `${cause}${denial}${SUBJECT_MARKER}${certificate.subjectDn}${ISSUER_MARKER}${certificate.issuerCn}`;
}

/**
 * Splits the body of a LOGIN or LOGIN_ERROR event into its fields.
 *
 * @example
 * parseBody('access_denied voter_cert_subject_dn=CN=Ana ca_cert_issuer_cn=CA');
 * // { error: 'access_denied', certificate: { subjectDn: 'CN=Ana', issuerCn: 'CA' } }
 */
export function parseBody(body: string): LoginBody {
  const head = BEFORE_SUBJECT.exec(body);
  // The last marker counts, so a subject that holds one cannot name its CA.
  const issuerAt = body.lastIndexOf(ISSUER_MARKER);
  if (!head || issuerAt < head[0].length) {
    const error = firstWord(body);
    return error === '' || error === NULL_TEXT ? {} : { error };
  }
  const [prefix, error, denyType] = head;
  return {
    ...(error !== undefined && error !== NULL_TEXT && { error }),
    ...(denyType !== undefined && { denyType }),
    certificate: {
      subjectDn: body.slice(prefix.length, issuerAt),
      issuerCn: body.slice(issuerAt + ISSUER_MARKER.length),
    },
  };
}

/** False for the `none` that stands in both fields without a certificate. */
export function isRealCertificate(
  fields: CertificateFields | undefined,
): fields is CertificateFields {
  return (
    fields !== undefined &&
    !(fields.subjectDn === NO_CERTIFICATE && fields.issuerCn === NO_CERTIFICATE)
  );
}
