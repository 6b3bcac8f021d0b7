import { readFileSync } from 'node:fs';
import { diagnose } from '../../../diagnosis/certificates/diagnose.ts';
import { isLoggedName } from '../../../diagnosis/certificates/names/logged-name.ts';
import { parseBundle } from '../../../diagnosis/certificates/read-certificates.ts';
import { issue } from './pki.ts';
import { attempts, fixturePath, named, stock } from './vectors.ts';

const AT = new Date('2026-12-21T09:17:00Z');
const linesOf = (name) =>
  String(stock(`${name}.log`))
    .trimEnd()
    .split('\n');
const changed = (name, from, to) =>
  linesOf(name).map((line) => line.replaceAll(from, to));

async function check(certificate, keycloakLog, options = {}) {
  const defaults = {
    certificate: stock(certificate),
    bundle: stock('bundle.pem'),
    at: AT,
  };
  const diagnosis = await diagnose({ ...defaults, keycloakLog, ...options });
  return { ...diagnosis, step: diagnosis.checks.at(-1) };
}

describe('the log of a stock Keycloak 26.4.0', () => {
  // prettier-ignore
  it.each([
    ['revoked-crl', 'revoked.pem', 'revoked', /has been revoked.*Get a new one/],
    ['crl-out-of-date', 'good.pem', 'crl-out-of-date', /due on 1 February 2026.*every voter/],
    ['ocsp-down', 'good.pem', 'ocsp-unreachable', /code "503"/],
    ['ocsp-unknown', 'other-policy.pem', 'ocsp-unknown', /Unable to determine/],
    ['key-usage', 'sign-only.pem', 'key-usage', /digitalSignature/],
    ['required-policy', 'other-policy.pem', 'certificate-policy', /2\.999\.1/],
    ['identity-regex', 'good.pem', 'no-identity-in-certificate', /No identity could be extracted/],
    ['two-users-match', 'dup.pem', 'several-voters-match', /ModelDuplicateException/],
    ['error-without-event', 'revoked.pem', 'revoked', /CN=rita.*gives only the subject/],
    ['intermediate-only-in-header', 'nginx-with-intermediate.txt', 'issuer-not-found', /Import the intermediate "CN=AC Ausente/],
    ['ecs', 'expired.pem', 'leaf-expired', /expired on 1 January 2026/],
    ['traefik-comma-chain', 'traefik-raw-chain.txt', 'header-not-accepted', /PemException/],
    ['traefik-raw-leaf', 'traefik-raw.txt', 'trusted', /may be this voter's.*corrupted stream/],
    ['same-serial-other-ca', 'good.pem', 'trusted', /^None .* is a LOGIN_ERROR of this certificate/],
  ])('in %s gives %s the cause %s', async (log, certificate, cause, words) => {
    const { step, ...diagnosis } = await check(certificate, linesOf(log));
    expect(diagnosis).toMatchObject({ cause, trusted: cause === 'trusted' });
    expect(`${step.detail} ${step.fix}`).toMatch(words);
    expect(step.fix).not.toMatch(/refresh-interval|registered/);
  });

  it.each([
    ['another serial number', '"1017"', '"10170"'],
    ['another issuer', 'CN=AC Prueba', 'CN=AC Prueba 2'],
    ['another subject', 'CN=rita', 'CN=rita2'],
    ['a longer subject', 'CN=rita', 'CN=rita,OU=x'],
  ])('does not decide by a line with %s', async (_name, from, to) => {
    expect(
      (await check('revoked.pem', changed('revoked-crl', from, to))).cause,
    ).toBe('trusted');
  });

  it('decides before a step that fails only here', async () => {
    const options = { at: new Date('2046-01-01'), certTypes: ['Other'] };
    expect(
      (await check('revoked.pem', linesOf('revoked-crl'), options)).cause,
    ).toBe('revoked');
  });

  it('decides though the certificate is valid at another time', async () => {
    const options = { at: new Date('2025-06-01') };
    expect((await check('expired.pem', linesOf('ecs'), options)).cause).toBe(
      'expired',
    );
  });

  it('decides by an event whose error is not in the log', async () => {
    expect(
      await check('revoked.pem', linesOf('revoked-crl').slice(1)),
    ).toMatchObject({
      cause: 'chain-not-trusted',
      step: { detail: expect.stringContaining('(likely)') },
    });
  });

  it('points at a refresh only for a CA that the bundle has', async () => {
    const bundle = parseBundle(stock('bundle.pem')).concat(
      parseBundle(stock('nginx-with-intermediate.txt')),
    );
    const { step } = await check(
      'nginx-with-intermediate.txt',
      linesOf('intermediate-only-in-header'),
      { bundle },
    );
    expect(step.fix).toMatch('refresh-interval-seconds');
  });

  describe('when a later login got as far as the voter list', () => {
    const later = (log) =>
      linesOf(log)
        .at(-1)
        .replace('09:16', '09:18')
        .replace('access_denied', 'user_not_found') + ', username="ana"';

    it('lets an earlier outage go, in whichever log it stands', async () => {
      const keycloakLogs = { b: [later('ocsp-down')], a: linesOf('ocsp-down') };
      const { cause, step } = await check('good.pem', undefined, {
        keycloakLogs,
      });
      expect(cause).toBe('trusted');
      expect(step.detail).toMatch(
        /no voter matches.* of b\..*Also: .*line 2 of a/,
      );
    });

    it('keeps a revocation', async () => {
      const lines = [...linesOf('revoked-crl'), later('revoked-crl')];
      expect((await check('revoked.pem', lines)).cause).toBe('revoked');
    });
  });

  describe('when a revocation gives only a subject', () => {
    it('is not held against another voter', async () => {
      expect(
        (await check('good.pem', linesOf('error-without-event'))).cause,
      ).toBe('trusted');
    });

    it('is not held against a certificate that was issued later', async () => {
      const lines = changed('error-without-event', '2026-', '2024-');
      expect((await check('revoked.pem', lines)).cause).toBe('trusted');
    });

    it('is only a warning if a CRL clears this certificate', async () => {
      const lines = changed('error-without-event', 'CN=rita', 'CN=doble');
      const crls = [fixturePath('stock/ca-der.crl')];
      expect((await check('dup.pem', lines)).cause).toBe('revoked');
      expect(await check('dup.pem', lines, { crls })).toMatchObject({
        cause: 'trusted',
        step: { status: 'warning' },
      });
    });
  });

  it('reads its times in the given zone', async () => {
    const options = { logTimeZone: 'Europe/Madrid' };
    const { step } = await check(
      'revoked.pem',
      linesOf('revoked-crl'),
      options,
    );
    expect(step.detail).toMatch('at 2026-12-21T08:16:20Z');
  });

  it('says so when the file is no such log', async () => {
    expect((await check('good.pem', ['hello'])).step.detail).toMatch(
      'No line is in',
    );
  });
});

describe('the log of a Keycloak with Sequent’s steps', () => {
  // prettier-ignore
  it.each([
    ['untrusted-ca', 'keycloak-untrusted.log', 'issuer-not-found', 'CertPathBuilderException'],
    ['untrusted-ca', 'keycloak-untrusted.json.log', 'issuer-not-found', 'No issuer certificate'],
    ['expired-certificate', 'keycloak-expired.log', 'expired', 'expired on 1 January 2026'],
    ['trusted-ca-without-sub-flow', 'keycloak-expired.log', 'ca-not-routed', 'No sub-flow'],
    ['unregistered', 'keycloak-untrusted.log', undefined, 'no voter matches'],
  ])('tells %s from its neighbours in %s', async (attempt, log, cause, words) => {
    const text = readFileSync(fixturePath(log), 'utf8');
    const certificate = named(attempts, attempt).certificatePem;
    // A JVM without a UTF-8 locale logs "?" for the rest.
    for (const written of [text, text.replace(/\P{ASCII}/gu, '?')]) {
      const { step } = await check('good.pem', written.split('\n'), { certificate });
      expect(step.cause).toBe(cause);
      expect(step.detail).toMatch(words);
    }
  });
});

describe('isLoggedName', () => {
  it.each([
    ['C=ES,SURNAME=Ruiz\\, de\\+la,2.5.4.97=a\\=b,CN=Ana', true],
    ['CN=Ana, OID.2.5.4.97="a=b", SURNAME="Ruiz, de+la", C=ES', true],
    ['CN=Ana, OID.2.5.4.97=#1303613D62, SURNAME="Ruiz, de+la", C=ES', true],
    ['C=ES,SURNAME=Ruiz,2.5.4.97=a\\=b,CN=Ana', false],
    ['C=ES,SURNAME=Ana,2.5.4.97=a\\=b,CN=Ruiz\\, de\\+la', false],
  ])('holds %s to be the name: %s', async (logged, expected) => {
    const { pem } = await issue([
      { C: ['ES'] },
      { '2.5.4.4': ['Ruiz, de+la'] },
      { '2.5.4.97': ['a=b'] },
      { CN: ['Ana'] },
    ]);
    expect(isLoggedName(parseBundle(pem)[0].subject, logged)).toBe(expected);
  });
});
