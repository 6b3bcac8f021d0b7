// A server log of nothing but failed logins, eight at a time, each by another voter.

/** `events` is the text format with only event lines: the most work for each byte. */
export const FORMS = ['text', 'json', 'events'] as const;
export type Form = (typeof FORMS)[number];

interface Entry {
  level: string;
  logger: string;
  message: string;
  thrown?: string;
  cause?: [type: string, message: string];
}

export const THREADS = 8;
const START_MS = Date.UTC(2026, 2, 2);
const REALM =
  'tenant-90505c8a-23a9-4cdf-a26b-4e19f6a097d5-event-4c1f6b0e-92d7-4a35-b8e1-7f03d5a6c249';
const STEP =
  'org.keycloak.authentication.authenticators.x509.X509ClientCertificateAuthenticator';
// About as deep as Keycloak's own traces.
const FRAMES = Array.from({ length: 28 }, (_, line) => ({
  class: 'org.keycloak.authentication.DefaultAuthenticationFlow',
  method: 'processFlow',
  line,
}));
const TRACE = FRAMES.map(
  (frame) =>
    `\tat ${frame.class}.${frame.method}(DefaultAuthenticationFlow.java:${frame.line})\n`,
).join('');

function entriesOf(voter: number, form: Form): Entry[] {
  const subject = `C=ES,SERIALNUMBER=IDCES-${voter}T,SURNAME=Muñoz Peña,CN=Inés ${voter}`;
  const event = (error: string, more = ''): Entry => ({
    level: 'WARN',
    logger: 'org.keycloak.events',
    message: `type="LOGIN_ERROR", realmId="27d2f862-fea8-409c-ab1f-329ea2581a33", realmName="${REALM}", clientId="voting-portal", userId="null", ipAddress="192.0.2.1", error="${error}", x509_cert_subject_distinguished_name="${subject}", auth_method="openid-connect", auth_type="code", x509_cert_issuer_distinguished_name="C=ES,O=Ejemplo,CN=AC Ejemplo", response_type="code", redirect_uri="https://vote.example/callback", code_id="56fa5710-7479-ae83-c3c3-${String(voter).padStart(12, '0')}", response_mode="query", x509_cert_serial_number="${voter}"${more}`,
  });
  if (form === 'events' || voter % 3 === 0) {
    const name = `, username="Inés ${voter}"`;
    return [event('user_not_found', name), event('access_denied', name)];
  }
  const refusal: Pick<Entry, 'message' | 'thrown' | 'cause'> =
    voter % 3 === 1
      ? {
          message: `Certificate has been revoked, certificate's subject: ${subject}`,
          thrown: 'java.security.GeneralSecurityException',
        }
      : {
          message: 'Certification path could not be validated.',
          thrown: 'java.security.cert.CertPathBuilderException',
          cause: [
            'java.security.cert.CertificateExpiredException',
            'certificate expired on 20260101000000GMT+00:00',
          ],
        };
  return [{ level: 'ERROR', logger: STEP, ...refusal }, event('access_denied')];
}

function toText(entry: Entry, time: string, thread: string): string {
  const { level, logger, message, thrown, cause } = entry;
  const head = `${time.slice(0, 10)} ${time.slice(11, 19)},${time.slice(20, 23)} ${level.padEnd(5)} [${logger}] (${thread}) ${message}`;
  if (!thrown) return `${head}\n`;
  return `${head}: ${thrown}: ${message}\n${TRACE}${cause ? `Caused by: ${cause.join(': ')}\n\t... 26 more\n` : ''}\n`;
}

function toJson(entry: Entry, timestamp: string, threadName: string): string {
  const { level, logger: loggerName, message, thrown, cause } = entry;
  const causedBy = cause && {
    exception: { exceptionType: cause[0], message: cause[1], frames: FRAMES },
  };
  const exception = thrown && {
    exceptionType: thrown,
    message,
    frames: FRAMES,
    causedBy,
  };
  return `${JSON.stringify({ timestamp, loggerName, level, message, threadName, hostName: 'keycloak-0', processId: 1, exception })}\n`;
}

/** The lines of one failed login on each of the `THREADS`, interleaved. */
export function loginsAtOnce(firstVoter: number, form: Form): string {
  const format = form === 'json' ? toJson : toText;
  const logins = Array.from({ length: THREADS }, (_, n) =>
    entriesOf(firstVoter + n, form),
  );
  const lines = [0, 1].flatMap((step) => {
    const time = new Date(START_MS + 5 * firstVoter + 20 * step).toISOString();
    return logins.map(({ [step]: entry }, n) =>
      entry ? format(entry, time, `executor-thread-${n}`) : '',
    );
  });
  return lines.join('');
}
