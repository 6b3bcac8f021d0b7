import 'reflect-metadata';
import { readFileSync } from 'node:fs';
import * as asn1 from '@peculiar/asn1-x509';
import { X509CrlGenerator } from '@peculiar/x509';
import * as fc from 'fast-check';
import { diagnose } from '../../../diagnosis/certificates/diagnose.ts';
import { useOpenssl, useServer } from './openssl.ts';
import {
  EXPIRED,
  extension,
  extensionOf,
  issue,
  issueCa,
  NOW,
  toGeneralName,
  toPem,
} from './pki.ts';
import { toDer } from './vectors.ts';

const openssl = useOpenssl();
const server = useServer();
const { crl } = openssl;
const usage = asn1.KeyUsageFlags.keyCertSign | asn1.KeyUsageFlags.cRLSign;
const STALE = { to: '20260610' };
let root, ca, sibling, namesake, stranger, leaf, other;

beforeAll(async () => {
  root = await issueCa('CN=Root', { usage });
  ca = await issueCa('CN=CA', { by: root, usage });
  sibling = await issueCa('CN=Sibling', { by: root, usage });
  namesake = await issueCa('CN=CA', { usage });
  stranger = await issueCa('CN=Stranger', { usage });
  const fullName = [
    toGeneralName({ uniformResourceIdentifier: `${server.url}1.crl` }),
  ];
  const distributionPoint = new asn1.DistributionPointName({ fullName });
  const points = new asn1.CRLDistributionPoints([
    new asn1.DistributionPoint({ distributionPoint }),
  ]);
  const extensions = [extensionOf(asn1.id_ce_cRLDistributionPoints, points)];
  leaf = await issue('CN=Ana', {
    by: ca,
    extensions,
    serialNumber: 'f1'.repeat(19),
  });
  other = await issue('CN=Ana', { by: ca });
});

async function check(crls, options = {}) {
  const bundle = toPem(root, ca, sibling, namesake);
  const result = await diagnose({
    certificate: leaf.pem,
    bundle,
    at: NOW,
    crls,
    ...options,
  });
  return {
    ...result,
    ...result.checks.find(({ step }) => step === 'revocation'),
    cause: result.cause,
  };
}

const scoped = (...lines) => ({
  extensions: `issuingDistributionPoint=critical,@s\n[s]\n${lines.join('\n')}`,
});
const DELTA = { extensions: '2.5.29.27=critical,ASN1:INTEGER:1' };

/** OpenSSL cannot give an entry extensions of one's choice. */
async function withEntries(issuer, ...entries) {
  const list = await X509CrlGenerator.create({
    issuer: issuer.name,
    thisUpdate: NOW,
    signingAlgorithm: issuer.algorithm,
    signingKey: issuer.keys.privateKey,
    entries: entries.map(([{ serialNumber }, ...extensions]) => ({
      serialNumber,
      revocationDate: NOW,
      extensions,
    })),
  });
  return openssl.save(Buffer.from(list.rawData));
}
const issuedBy = ({ name }) =>
  extensionOf(
    asn1.id_ce_certificateIssuer,
    new asn1.CertificateIssuer([toGeneralName({ directoryName: name })]),
    true,
  );

describe('a check against CRLs', () => {
  // prettier-ignore
  it.each([
    ['an empty one', () => [crl(ca)]],
    ['one that lists another certificate of the voter', () => [crl(ca, { revoked: [other] })]],
    ['one beside that of a CA with the same serial number', () => [crl(sibling, { revoked: [leaf] }), crl(ca)]],
    ['one under a revoked CA, as Keycloak does', () => [crl(root, { revoked: [ca] }), crl(ca)]],
    ['the part that the certificate names', () => [crl(ca, scoped(`fullname=URI:${server.url}1.crl`, 'onlyuser=TRUE'))]],
    ['an indirect one with the serial number under another CA', async () => [await withEntries(ca, [other, issuedBy(sibling)], [leaf])]],
  ])('passes %s', async (_name, make) => {
    expect(await check(await make())).toMatchObject({ cause: 'trusted', status: 'passed', revocationChecked: true });
    expect(server.requests).toBe(0);
  });

  // prettier-ignore
  it.each([
    ['in PEM', () => [crl(ca, { revoked: [other, leaf] })]],
    ['in DER', () => [openssl.save(openssl.run('crl', '-in', crl(ca, { revoked: [leaf] }), '-outform', 'DER'))]],
    ['in the second of two', () => [crl(ca), crl(ca, { revoked: [leaf] })]],
    ['in the second of one file', () => [openssl.save([crl(root), crl(ca, { revoked: [leaf] })].map((path) => readFileSync(path)).join(''))]],
    ['in the second of one file in DER', () => [openssl.save(Buffer.concat([crl(ca), crl(ca, { revoked: [leaf] })].map((path) => toDer(readFileSync(path, 'utf8')))))]],
    ['in a delta CRL', () => [crl(ca), crl(ca, { revoked: [leaf], ...DELTA })]],
    ['in the indirect CRL of another CA', async () => [await withEntries(sibling, [other, issuedBy(ca)], [leaf])]],
    ['among more entries than the library takes', () => [crl(ca, { revoked: [...Array.from({ length: 5000 }, (_, n) => ({ serialNumber: (0x100000 + n).toString(16) })), leaf] })]],
  ])('finds a revocation %s', async (_name, make) => {
    expect(await check(await make())).toMatchObject({ trusted: false, cause: 'revoked', revocationChecked: true });
  });

  // prettier-ignore
  it.each([
    ['that of another CA', () => crl(sibling, { revoked: [leaf] })],
    ['a delta CRL', () => crl(ca, DELTA)],
    ['not the part that the certificate names', () => crl(ca, scoped(`fullname=URI:${server.url}2.crl`))],
    ['for another kind of certificate', () => crl(ca, scoped('onlyCA=TRUE'))],
    ['only some reasons', () => crl(ca, scoped('onlysomereasons=superseded'))],
    ['a scope that cannot be read', () => crl(ca, { extensions: '2.5.29.28=critical,ASN1:NULL' })],
    ['unknown critical extension 2.999.1', () => crl(ca, { extensions: '2.999.1=critical,ASN1:NULL' })],
    ['unknown critical extension 2.999.2', () => withEntries(ca, [other, extension('2.999.2', true)])],
    ['dated in the future', () => crl(ca, { from: '20440101' })],
  ])('counts revocation as not checked when the CRL is or has "%s"', async (detail, make) => {
    expect(await check([await make()])).toMatchObject({
      trusted: true, status: 'warning', revocationChecked: false, detail: expect.stringContaining(detail),
    });
  });

  it('does not count a CRL from a CA that may not sign one', async () => {
    const bundle = toPem(
      root,
      await issueCa(ca.name, { by: root, keys: ca.keys }),
    );
    expect(await check([crl(ca)], { bundle })).toMatchObject({
      status: 'warning',
      revocationChecked: false,
    });
  });

  it('does not count a CRL from after the certificate expired', async () => {
    const { pem: certificate } = await issue('CN=Ana', { by: ca, ...EXPIRED });
    const at = new Date('2025-06-01');
    expect(await check([crl(ca)], { certificate, at })).toMatchObject({
      trusted: true,
      revocationChecked: false,
    });
  });

  // prettier-ignore
  it.each([
    ['is not signed by the key of "CN=CA"', () => crl(namesake)],
    ['is not signed by the key of "CN=CA"', () => crl(namesake, { revoked: [leaf] })],
    ['which is not in the bundle', () => crl(stranger)],
    ['it holds no CRL', () => openssl.save(ca.pem)],
    ['it holds no CRL', () => openssl.save('')],
    ['it is not a CRL', () => openssl.save(toDer(ca.pem))],
    ['the limit of 100 CRLs', () => openssl.save(readFileSync(crl(ca), 'utf8').repeat(101))],
    ['cut short', () => openssl.save(readFileSync(crl(ca)).subarray(0, -30))],
    ['the server answered 503', () => server.url],
  ])('fails, beside a good CRL, one of which it says "%s"', async (detail, make) => {
    expect(await check([crl(ca), make()])).toMatchObject({ cause: 'crl-not-loadable', detail: expect.stringContaining(detail) });
  });

  it('fetches a URL, and says when and why it was revoked', async () => {
    server.answer = () => readFileSync(crl(ca, { revoked: [leaf] }));
    expect((await check([`${server.url}?key=secret`])).detail).toBe(
      `The CRL ${server.url} lists the certificate as revoked since 2026-03-01T00:00:00Z (keyCompromise).`,
    );
  });

  it.each([
    [false, [], 'crl-out-of-date', false],
    [false, ['leaf'], 'crl-out-of-date', true],
    [true, [], 'trusted', false],
    [true, ['leaf'], 'revoked', true],
  ])(
    'with a stale CRL, allowed: %s, that lists %j, finds %s',
    async (allowStaleCrl, listed, cause, revocationChecked) => {
      const list = crl(ca, { ...STALE, revoked: listed.map(() => leaf) });
      expect(await check([list], { allowStaleCrl })).toMatchObject({
        cause,
        revocationChecked,
      });
    },
  );

  it('blames revocation before expiry and usage, as Keycloak does', async () => {
    const expired = await issue('CN=Ana', { by: ca, ...EXPIRED });
    const options = {
      certificate: expired.pem,
      keyUsage: ['digitalSignature'],
    };
    expect(
      (await check([crl(ca, { revoked: [expired] })], options)).cause,
    ).toBe('revoked');
  });

  it('blames expiry before revocation from Keycloak 26.7', async () => {
    const crls = [crl(ca, { revoked: [leaf] })];
    const options = { at: new Date('2046-01-01'), allowStaleCrl: true };
    const causeIn = async (keycloakVersion) =>
      (await check(crls, { ...options, keycloakVersion })).cause;
    expect(await causeIn('26.6.4')).toBe('revoked');
    expect(await causeIn('26.7.0')).toBe('leaf-expired');
  });

  it('fetches no CRL over 10 MB from Keycloak 26.8.1', async () => {
    server.answer = () =>
      Buffer.concat([readFileSync(crl(ca)), Buffer.alloc(1e7, '\n')]);
    const causeIn = async (keycloakVersion) =>
      (await check([server.url], { keycloakVersion })).cause;
    expect(await causeIn('26.8.0')).toBe('trusted');
    expect(await causeIn('26.8.1')).toBe('crl-not-loadable');
  });

  it('blames the chain when the CA is unknown', async () => {
    expect(await check([crl(ca)], { bundle: stranger.pem })).toMatchObject({
      cause: 'issuer-not-found',
      status: 'skipped',
      revocationChecked: false,
    });
  });

  it('trusts no revoked certificate for a changed bit in the CRL', async () => {
    const der = toDer(readFileSync(crl(ca, { revoked: [leaf] }), 'utf8'));
    const options = { bundle: root.pem + ca.pem };
    await fc.assert(
      fc.property(fc.nat(der.length - 1), fc.nat(7), async (at, bit) => {
        const changed = Buffer.from(der);
        changed[at] ^= 1 << bit;
        expect((await check([openssl.save(changed)], options)).trusted).toBe(
          false,
        );
      }),
      { seed: 1, numRuns: 150 },
    );
  });
});
