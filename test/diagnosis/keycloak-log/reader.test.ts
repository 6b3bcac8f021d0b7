import { KeycloakLogReader } from '../../../diagnosis/keycloak-log/index.ts';
import {
  asRushTruth,
  loggedAt,
  readLog,
  rushLines,
  rushTruth,
  stockAttempt,
  stockAttempts,
  stockFailures,
} from '../../support/stock.ts';

const UNFIT =
  'the certificate does not fit the CRL, or names nowhere to check it';

const subjectOf = ({ certificate }) => certificate.subjectDn;
const idsOf = (failures) => failures.map(({ id }) => id);
const wholeLog = stockAttempts.flatMap(({ serverLog }) => serverLog);
const truthOf = ({ verdict, cause, events }) => ({
  verdict,
  cause,
  certainty: 'certain',
  events: events.map(({ error }) => ({ error })),
});

it('gives each failure of every flow its true verdict and cause', () => {
  expect(readLog(wholeLog)).toMatchObject(stockFailures.map(truthOf));
});

it.each([
  ['deny/crl/expired', 'expired on 1 January 2026'],
  ['deny/stale/good', 'the CRL was due on 1 February 2026'],
  ['grant/ocsp/revoked', 'revoked on 1 January 2026'],
])('finds the date of %s', (name, detail) => {
  expect(readLog(stockAttempt(name).serverLog)).toMatchObject([{ detail }]);
});

it('names realm and certificate only where the log does', () => {
  const [withEvent, onCrl, silent] = [
    'deny/crl/expired',
    'forms/crl/revoked',
    'forms/crl/expired',
  ].flatMap((name) => readLog(stockAttempt(name).serverLog));
  expect(withEvent).toMatchObject({
    realm: expect.stringMatching(/^tenant-1+-/),
    certificate: {
      subjectDn: 'C=ES,O=Prueba,CN=ana',
      issuerDn: 'C=ES,O=Prueba,CN=AC Prueba',
      serialNumber: '1016',
    },
  });
  expect([onCrl.realm, onCrl.certificate]).toEqual([
    undefined,
    { subjectDn: 'C=ES,O=Prueba,CN=rita' },
  ]);
  expect([silent.realm, silent.certificate]).toEqual([undefined, undefined]);
});

it.each([
  [
    "certificate with serialnumber '3f 8' has expired on: Thu Jan 01 13:05:00 CET 2026",
    'expired',
    'expired on 1 January 2026 at 13:05 CET',
  ],
  [
    "certificate with serialnumber '2' is not valid yet: Fri Jan 01 00:00:00 UTC 2044",
    'not-yet-valid',
    'not valid until 1 January 2044',
  ],
  ['Key usage extension is expected, but unavailable.', 'key-usage', undefined],
  [
    'Extended key usage extension is expected, but unavailable',
    'extended-key-usage',
    undefined,
  ],
  [
    'No trusted CA in certificate found: CN=X. Add it to truststore SPI if valid.',
    'issuer-not-found',
    undefined,
  ],
  [
    'Error when loading crl http://ca.example/1.crl',
    'crl-not-loadable',
    undefined,
  ],
  [
    "Not available certificate for CRL issuer 'CN=X' in the truststore",
    'crl-not-loadable',
    UNFIT,
  ],
  [
    'Cannot invoke "java.util.List.iterator()" because "crlSignatureCertificates" is null',
    'crl-not-loadable',
    UNFIT,
  ],
  ['No OCSP Responder URI in certificate', 'ocsp-unreachable', UNFIT],
  ['Invalid subject for trust anchor CA', 'root-not-listed', undefined],
  [
    'Cannot validate client certificate trust: Truststore not available.',
    null,
    undefined,
  ],
])('reads "%s"', (message, cause, detail) => {
  const [error] = stockAttempt('forms/crl/revoked').serverLog;
  const line = error.replace(
    /Certificate has .*/,
    `${message}: java.security.GeneralSecurityException: ${message}`,
  );
  expect(readLog([line])).toMatchObject([
    { verdict: 'chain-not-trusted', cause, detail },
  ]);
});

it.each([
  ['FAILED:certificate has expired', 'expired'],
  ['FAILED:certificate is not yet valid', 'not-yet-valid'],
  ['FAILED:certificate revoked', 'revoked'],
  ['FAILED:CRL has expired', 'crl-out-of-date'],
  ['FAILED:unable to get certificate CRL', 'crl-not-loadable'],
  ['FAILED:unsuitable certificate purpose', 'extended-key-usage'],
  ['FAILED:unable to verify the first certificate', 'issuer-not-found'],
  ['FAILED:self-signed certificate in certificate chain', 'issuer-not-found'],
  ['FAILED:path length constraint exceeded', 'path-invalid'],
  ['null', 'header-not-accepted'],
  [undefined, 'proxy-not-trusted'],
])("reads a header that the lookup drops, with nginx's %s", (result, cause) => {
  const head = '2026-12-21 10:00:00,000 WARN ';
  const warning = `${head} [org.keycloak.services.x509.NginxProxyTrustedClientCertificateLookup] (t) ${
    result
      ? `nginx could not verify the certificate: ssl-client-verify: ${result}`
      : 'HTTP header "ssl-client-cert" is not trusted'
  }`;
  const event = `${head} [org.keycloak.events] (t) type="LOGIN_ERROR", error="access_denied", code_id="c", voter_cert_subject_dn="CN=Ana", ca_cert_issuer_cn="CA"`;
  expect(readLog([warning, warning, event])).toMatchObject([
    { cause, certainty: 'certain', error: 'access_denied' },
  ]);
});

describe('eight logins at a time', () => {
  const time = '2026-12-21T09:26:13.748123456Z';
  const pieces = (line, size) =>
    line.match(new RegExp(`.{1,${size}}`, 'g')) ?? [''];
  const wrappers = {
    plain: (line) => line,
    compose: (line) => `\x1b[36mkeycloak-1  |\x1b[0m ${line}`,
    kubectl: (line) => `[pod/keycloak-0/keycloak] ${time} ${line}`,
    stern: (line) => `keycloak-0 keycloak ${line}`,
    journald: (line) => `Dec 21 09:26:13 vm 3f2a9c[812]: ${line}`,
    'CRI, split': (line) =>
      pieces(line, 500).map(
        (piece, n, all) =>
          `${time} stdout ${n < all.length - 1 ? 'P' : 'F'} ${piece}`,
      ),
    'Docker, split': (line) =>
      pieces(line, 4096).map((piece, n, all) =>
        JSON.stringify({
          log: n < all.length - 1 ? piece : `${piece}\n`,
          time,
        }),
      ),
  };

  describe.each(['server.log', 'server.json.log'])('in %s', (name) => {
    it.each(Object.keys(wrappers))('are told apart: %s', (wrapper) => {
      const found = readLog(rushLines(name).flatMap(wrappers[wrapper]));
      expect(asRushTruth(found, subjectOf)).toEqual(rushTruth);
      expect(found.filter(({ certainty }) => certainty !== 'certain')).toEqual(
        [],
      );
    });
  });
});

describe('a reading that resumes', () => {
  const lines = [
    ...wholeLog,
    ...rushLines().filter((line) => !line.startsWith('\t')),
  ];
  const whole = readLog(lines);

  it('has different ids for different failures', () => {
    expect(new Set(idsOf(whole)).size).toBe(whole.length);
  });

  it('loses nothing and invents no id, wherever the last one stopped', () => {
    const reader = new KeycloakLogReader();
    const returned = [];
    lines.forEach((line, n) => {
      returned.push(...reader.push(line));
      if (n % 7 > 0) return;
      const first = new Map();
      for (const failure of [
        ...returned,
        ...readLog(lines.slice(reader.settledLines)),
      ]) {
        if (!first.has(failure.id))
          first.set(failure.id, failure.cause ?? failure.verdict);
      }
      expect(first).toEqual(
        new Map(whole.map(({ id, cause, verdict }) => [id, cause ?? verdict])),
      );
    });
    expect(reader.settledLines).toBeGreaterThan(lines.length - 50);
  });
});

it('flushes a quiet node, and lets a later error wait for its event', () => {
  const reader = new KeycloakLogReader();
  const [refusal] = loggedAt('forms/crl/revoked', '10:00:00,000');
  const [error, event] = loggedAt('deny/usage/other-policy', '10:00:09,000');
  expect(
    [`a | ${refusal}`, `b | ${error}`].flatMap((line) => reader.push(line)),
  ).toEqual([]);
  expect(reader.flush(1)).toMatchObject([{ cause: 'revoked' }]);
  expect(reader.settledLines).toBe(1);
  expect(reader.push(`b | ${event}`)).toMatchObject([
    { cause: 'certificate-policy', error: 'access_denied' },
  ]);
  expect(reader.settledLines).toBe(3);
});

it('holds a bounded number of failures, whatever the threads and sources', () => {
  const [line] = stockAttempt('forms/crl/revoked').serverLog;
  const reader = new KeycloakLogReader();
  let returned = 0;
  for (let n = 0; n < 10_000; n++)
    returned += reader.push(`pod-${n} | ${line}`).length;
  expect(returned).toBeGreaterThan(5000);
  expect(returned + reader.flush().length).toBe(10_000);
});

it.each([
  ['2026-12-21 10:00:00,250', undefined, '2026-12-21T10:00:00.250Z'],
  ['2026-12-21 10:00:00,250', 'Europe/Madrid', '2026-12-21T09:00:00.250Z'],
  ['2026-07-01 10:00:00,250', 'America/St_Johns', '2026-07-01T12:30:00.250Z'],
  ['2026-12-21T10:00:00.25+02:00', 'Europe/Madrid', '2026-12-21T08:00:00.250Z'],
])('reads %s in the zone %s', (time, timeZone, expected) => {
  const [line] = stockAttempt('forms/crl/revoked').serverLog;
  const [{ at }] = readLog([time + line.slice(23)], { timeZone });
  expect(new Date(at).toISOString()).toBe(expected);
});
