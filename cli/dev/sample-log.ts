import type { CertificateFields } from '../../core/events/body.ts';

export const EXPIRED_VOTER: CertificateFields = {
  subjectDn: 'CN=Marta Ibáñez Soler,O=Ejemplo,C=ES',
  issuerCn: 'AC Ejemplo Ciudadanía',
};

const X509_LOGGER =
  'authentication.authenticators.x509.X509ClientCertificateAuthenticator';
const REFUSAL = 'Certification path could not be validated.';

/** The error that Keycloak logs for a certificate that expired on 1 January. */
export const expiredError = (now: Date) =>
  `${REFUSAL}: java.security.cert.CertPathBuilderException: ${REFUSAL}\nCaused by: java.security.cert.CertificateExpiredException: certificate expired on ${now.getUTCFullYear()}0101000000GMT+00:00`;

export function staleCrlError(due: Date): string {
  const javaDate = due
    .toUTCString()
    .replace(/(\w+), (\d+) (\w+) (\d+) (\S+) GMT/, '$1 $3 $2 $5 UTC $4');
  return `CRL from 'ejemplo.crl' is not refreshed. Next update is ${javaDate}.`;
}

/** What Keycloak logs when it refuses a certificate with this error. */
export function refusalLines(
  realm: string,
  now: Date,
  certificate: CertificateFields,
  error: string,
): string {
  const iso = now.toISOString();
  const time = `${iso.slice(0, 10)} ${iso.slice(11, 19)},${iso.slice(20, 23)}`;
  const line = (level: string, logger: string, text: string) =>
    `${time} ${level} [org.keycloak.${logger}] (executor-thread-1) ${text}\n`;
  const event = Object.entries({
    type: 'LOGIN_ERROR',
    realmName: realm,
    userId: 'null',
    error: 'access_denied',
    voter_cert_subject_dn: certificate.subjectDn,
    ca_cert_issuer_cn: certificate.issuerCn,
    x509_cert_subject_distinguished_name: certificate.subjectDn,
    x509_cert_serial_number: '1017',
  }).map(([name, value]) => `${name}="${value}"`);
  return (
    line('ERROR', X509_LOGGER, error) +
    line('WARN ', 'events', event.join(', '))
  );
}
