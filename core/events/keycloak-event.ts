import { z } from 'zod';
import {
  formatBody,
  NULL_TEXT,
  UNKNOWN_USERNAME,
  type CertificateFields,
} from './body.ts';
import { parseShape, unicodeText } from './shape.ts';
import { checkTimeUnit } from './time-unit.ts';

export const LOGIN = 'LOGIN';
export const LOGIN_ERROR = 'LOGIN_ERROR';

// The details that Keycloak's X.509 step adds before it checks a certificate.
export const X509_SUBJECT = 'x509_cert_subject_distinguished_name';
export const X509_ISSUER = 'x509_cert_issuer_distinguished_name';
export const X509_SERIAL = 'x509_cert_serial_number';

/** A user event as Keycloak's admin API and event listeners give it. */
export interface KeycloakEvent {
  id: string;
  /** Unix milliseconds. */
  time: number;
  type: string;
  realmId?: string | null;
  realmName?: string | null;
  userId?: string | null;
  error?: string | null;
  details?: Record<string, string | null> | null;
}

/** Reads the certificate fields out of a proxy's header value. */
export type ClassifyHeader = (value: string) => CertificateFields;

// The names under which proxies pass a client certificate on.
const HEADER_DETAIL =
  /^(?:[a-z-]+[-_])?(?:client[-_]?cert(?:ificate)?(?:-leaf|-der-base64)?|cert[-_]header)$/i;

const schema = z.object({
  id: z.string(),
  time: z.number(),
  type: unicodeText.min(1),
  realmId: z.string().nullish(),
  realmName: z.string().nullish(),
  userId: unicodeText.nullish(),
  error: unicodeText.nullish(),
  details: z.record(z.string(), unicodeText.nullable()).nullish(),
});

export function parseKeycloakEvent(value: unknown): KeycloakEvent {
  const event = parseShape(schema, value, 'Keycloak event');
  checkTimeUnit(event.time);
  return event;
}

export function detailOf(
  event: KeycloakEvent,
  name: string,
): string | undefined {
  return event.details?.[name] ?? undefined;
}

/** The proxy header that an event carries in place of the two details. */
export function certificateHeaderOf(event: KeycloakEvent): string | undefined {
  if (recordedFields(event)) return undefined;
  const name = Object.keys(event.details ?? {}).find(
    (key) => key.length <= 64 && HEADER_DETAIL.test(key),
  );
  return name === undefined ? undefined : (detailOf(event, name) ?? '');
}

function recordedFields(event: KeycloakEvent): CertificateFields | undefined {
  const subjectDn = detailOf(event, 'voter_cert_subject_dn');
  const issuerCn = detailOf(event, 'ca_cert_issuer_cn');
  return subjectDn === undefined || issuerCn === undefined
    ? undefined
    : { subjectDn, issuerCn };
}

export function certificateFieldsOf(
  event: KeycloakEvent,
  classify?: ClassifyHeader,
): CertificateFields | undefined {
  if (event.type !== LOGIN && event.type !== LOGIN_ERROR) return undefined;
  const header = certificateHeaderOf(event);
  if (header === undefined || !classify) return recordedFields(event);
  const { subjectDn, issuerCn } = classify(header);
  return { subjectDn, issuerCn };
}

/** The fields that Sequent's listener would have sent for the event. */
export function toListenerFields(
  event: KeycloakEvent,
  certificate: CertificateFields | undefined,
): { type: string; body: string; userId: string; username: string } {
  return {
    type: event.type,
    body: formatBody({ error: event.error ?? undefined, certificate }),
    userId: event.userId ?? NULL_TEXT,
    username: detailOf(event, 'username') ?? UNKNOWN_USERNAME,
  };
}
