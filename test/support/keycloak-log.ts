import { randomUUID } from 'node:crypto';
import { toRealmName } from '../../core/events/election-event.ts';
import { certificateOf } from './events.ts';

const X509_STEP =
  'org.keycloak.authentication.authenticators.x509.X509ClientCertificateAuthenticator';
const REFUSAL = 'Certification path could not be validated.';

/** Keycloak's lines for an expired certificate. Without a board, it leaves no event. */
export function expiredLogin(board, name, at = Date.now()) {
  const time = new Date(at).toISOString().replace('T', ' ').replace('.', ',');
  const thread = `executor-thread-${randomUUID()}`;
  const line = (level, logger, text) =>
    `${time.slice(0, -1)} ${level} [${logger}] (${thread}) ${text}\n`;
  const error =
    line(
      'ERROR',
      X509_STEP,
      `${REFUSAL}: java.security.cert.CertPathBuilderException: ${REFUSAL}`,
    ) +
    'Caused by: java.security.cert.CertificateExpiredException: certificate expired on 20260101000000GMT+00:00\n';
  if (!board) return { error, lines: error };
  const { subjectDn, issuerCn } = certificateOf(name);
  const event = line(
    'WARN ',
    'org.keycloak.events',
    `type="LOGIN_ERROR", realmName="${toRealmName(board)}", userId="null", error="access_denied", ca_cert_issuer_cn="${issuerCn}", voter_cert_subject_dn="${subjectDn}", x509_cert_subject_distinguished_name="${subjectDn}", code_id="${randomUUID()}", x509_cert_serial_number="1017"`,
  );
  return { error, event, lines: error + event };
}

/** What Sequent's listener logs when the broker is down. */
export function undeliveredLine(board, at = Date.now()) {
  const time = new Date(at).toISOString().replace('T', ' ').replace('.', ',');
  return `${time.slice(0, -1)} ERROR [sequent.keycloak.custom_event_listener.CustomEventListenerProvider] (executor-thread-1) Audit event was not delivered to RabbitMQ: correlationId=${randomUUID()}, tenantId=${board.tenantId}, electionEventId=${board.electionEventId}, messageType=LOGIN, userId=u, username=ana, body=null: java.net.ConnectException: Connection refused\n`;
}
