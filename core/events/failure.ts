import {
  isRealCertificate,
  NO_CERTIFICATE,
  NULL_TEXT,
  parseBody,
  UNKNOWN_USERNAME,
  type CertificateFields,
} from './body.ts';
import {
  certificateHeaderOf,
  detailOf,
  LOGIN_ERROR,
  X509_ISSUER,
  X509_SERIAL,
  X509_SUBJECT,
  type KeycloakEvent,
} from './keycloak-event.ts';
import type { SequentInput } from './sequent-input.ts';

/** What pairing needs to know of one LOGIN_ERROR event. */
export interface Failure {
  id: string;
  /** Unix milliseconds: Keycloak's time if `ownTime`, else the arrival time. */
  at: number;
  ownTime?: true;
  /** The event waited in the queue, so its arrival time says little. */
  delayed?: true;
  error: string;
  certificate?: CertificateFields;
  /** Without Sequent's classifier, `certificate` holds Keycloak's own spelling. */
  unclassified?: true;
  /** A token request, which reports its errors differently from a browser's login. */
  directGrant?: true;
  /** Matters only in a file, which can hold several election events. */
  realm?: string;
  codeId?: string;
  serialNumber?: string;
  denyType?: string;
  /** The event shows that Keycloak never checked the chain. */
  chainSkipped?: true;
  userId?: string;
  username?: string;
}

const NO_ERROR_CODE = 'unknown';
const NO_DENY_TYPE = 'none';
const COMMON_NAME = /(?:^|(?<!\\)[,+] ?)CN=("[^"]*"|(?:\\.|[^\\,+])*)/;

function identity(value: string | null | undefined): string | undefined {
  return !value || value === NULL_TEXT || value === UNKNOWN_USERNAME
    ? undefined
    : value;
}

export function failureOfInput(
  input: SequentInput,
  arrival: { id: string; receivedAt: number; delayed?: true },
): Failure | undefined {
  if (input.message_type !== LOGIN_ERROR) return undefined;
  const {
    error = NO_ERROR_CODE,
    denyType,
    certificate,
  } = parseBody(input.body);
  // A message sent to the voter borrows the type of the step that sent it.
  if (error === 'communications') return undefined;
  return {
    id: arrival.id,
    ...(input.event_time_ms === undefined
      ? { at: arrival.receivedAt, delayed: arrival.delayed }
      : { at: input.event_time_ms, ownTime: true }),
    error,
    certificate,
    denyType: denyType === NO_DENY_TYPE ? undefined : denyType,
    chainSkipped: denyType === NO_DENY_TYPE || undefined,
    userId: identity(input.user_id),
    username: identity(input.username),
  };
}

/** The certificate as Keycloak's X.509 step records it. */
function x509FieldsOf(event: KeycloakEvent): CertificateFields | undefined {
  const subjectDn = detailOf(event, X509_SUBJECT);
  if (subjectDn === undefined) return undefined;
  const issuerCn = COMMON_NAME.exec(detailOf(event, X509_ISSUER) ?? '')?.[1];
  return { subjectDn, issuerCn: issuerCn ?? NO_CERTIFICATE };
}

export function failureOfKeycloakEvent(
  event: KeycloakEvent,
  classified: CertificateFields | undefined,
): Failure | undefined {
  if (event.type !== LOGIN_ERROR) return undefined;
  const x509 = isRealCertificate(classified) ? undefined : x509FieldsOf(event);
  const denyType = detailOf(event, 'deny-type');
  return {
    id: event.id,
    at: event.time,
    ownTime: true,
    error: event.error || NO_ERROR_CODE,
    certificate: x509 ?? classified,
    unclassified: x509 && true,
    directGrant: detailOf(event, 'grant_type') ? true : undefined,
    realm: event.realmName ?? event.realmId ?? undefined,
    codeId: identity(detailOf(event, 'code_id')),
    serialNumber: detailOf(event, X509_SERIAL),
    denyType: denyType === NO_DENY_TYPE ? undefined : denyType,
    chainSkipped: showsNoChainCheck(event) || undefined,
    userId: identity(event.userId),
    username: identity(detailOf(event, 'username')),
  };
}

// Keycloak's X.509 step adds x509_cert_* details before it checks the chain.
// Their absence counts only in an event that kept Keycloak's other details.
function showsNoChainCheck(event: KeycloakEvent): boolean {
  const names = Object.keys(event.details ?? {});
  if (names.some((name) => name.startsWith('x509_cert_'))) return false;
  const denyType = detailOf(event, 'deny-type');
  if (denyType !== undefined) return denyType === NO_DENY_TYPE;
  return (
    certificateHeaderOf(event) === undefined &&
    (names.includes('code_id') || names.includes('auth_method'))
  );
}
