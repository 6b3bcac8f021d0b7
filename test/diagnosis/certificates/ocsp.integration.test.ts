import 'reflect-metadata';
import * as asn1 from '@peculiar/asn1-x509';
import { diagnose } from '../../../diagnosis/certificates/diagnose.ts';
import { parseBundle } from '../../../diagnosis/certificates/read-certificates.ts';
import { useOpenssl, useServer } from './openssl.ts';
import {
  extensionOf,
  issue,
  issueCa,
  NOW,
  rsa,
  toGeneralName,
  toPem,
} from './pki.ts';

const openssl = useOpenssl();
const server = useServer();
const { responder } = openssl;
const MINUTE_MS = 60_000;
let root, ca, namesake, leaf, other;

const mayRespond = () => [
  extensionOf(
    asn1.id_ce_extKeyUsage,
    new asn1.ExtendedKeyUsage([asn1.id_kp_OCSPSigning]),
  ),
];
const appointedBy = (by, options) =>
  issue('CN=Responder', { by, extensions: mayRespond(), ...options });

beforeAll(async () => {
  root = await issueCa('CN=Root');
  ca = await issueCa('CN=CA', {
    by: root,
    algorithm: rsa('RSASSA-PKCS1-v1_5'),
  });
  namesake = await issueCa('CN=CA');
  const access = new asn1.AccessDescription({
    accessMethod: asn1.id_ad_ocsp,
    accessLocation: toGeneralName({ uniformResourceIdentifier: server.url }),
  });
  const extensions = [
    extensionOf(
      asn1.id_pe_authorityInfoAccess,
      new asn1.AuthorityInfoAccessSyntax([access]),
    ),
  ];
  leaf = await issue('CN=Ana', {
    by: ca,
    extensions,
    serialNumber: 'f1'.repeat(19),
  });
  other = await issue('CN=Berta', { by: ca });
});
afterEach(() => jest.restoreAllMocks());

async function check(options = {}) {
  const bundle = toPem(root, ca, namesake);
  const result = await diagnose({
    certificate: leaf.pem,
    bundle,
    at: NOW,
    ocsp: true,
    ...options,
  });
  return {
    ...result,
    ...result.checks.find(({ step }) => step === 'revocation'),
    cause: result.cause,
  };
}

const good = (options) => responder(ca, { good: [leaf, other], ...options });
/** Gives the answer to a request of OpenSSL's own, whatever is asked. */
const recorded =
  (answer, ...request) =>
  () =>
    answer(openssl.request(...request));

describe('a check with OCSP', () => {
  // prettier-ignore
  it.each([
    ['the CA', () => good()],
    ['the CA, named by its key alone', () => good({ flags: ['-resp_key_id', '-resp_no_certs'] })],
    ['the CA, with RSA-PSS', () => good({ flags: ['-rsigopt', 'rsa_padding_mode:pss'] })],
    ['a responder that the CA appointed', async () => good({ signer: await appointedBy(ca) })],
    ['a cache, without a nonce', () => recorded(good({ flags: ['-ndays', '1'] }), ca, leaf, '-no_nonce')],
  ])('takes "good" from %s', async (_name, make) => {
    server.answer = await make();
    expect(await check()).toMatchObject({ cause: 'trusted', status: 'passed', revocationChecked: true });
  });

  // prettier-ignore
  it.each([
    ['signed neither', 'by another voter', () => good({ signer: other })],
    ['signed neither', 'by a CA of the same name', () => good({ signer: namesake })],
    ['signed neither', 'by a responder of such a CA', async () => good({ signer: await appointedBy(namesake) })],
    ['signed neither', 'by a responder of the root', async () => good({ signer: await appointedBy(root) })],
    ['signed neither', 'by an expired responder', async () => good({ signer: await appointedBy(ca, { notAfter: new Date('2025-06-01') }) })],
    ['signed neither', 'with a damaged signature', () => good({ flags: ['-badsig'] })],
    ['another certificate', 'for another serial number', () => recorded(good(), ca, other, '-no_nonce')],
    ['another certificate', 'for the serial number under another key', () => recorded(responder(namesake, { good: [leaf], signer: ca }), namesake, leaf, '-no_nonce')],
    ['another request', 'that is played again', () => recorded(good(), ca, leaf)],
    ['refused with "tryLater"', 'that is a refusal', () => () => Buffer.from('30030a0103', 'hex')],
    ['not an OCSP answer', 'that is empty', () => () => Buffer.from('30030a0100', 'hex')],
    ['not an OCSP answer', 'that is a web page', () => () => '<html>'],
    ['answered 503', 'that is an outage', () => () => 503],
    ['answered 307', 'that is a redirect', () => () => 307],
  ])('says "%s" of an answer %s', async (detail, _name, make) => {
    server.answer = await make();
    expect(await check()).toMatchObject({
      cause: 'ocsp-unreachable', revocationChecked: false, detail: expect.stringContaining(detail),
    });
    expect(server.requests).toBe(1);
  });

  it.each([
    [70, ['-nmin', '60'], 'trusted'],
    [80, ['-nmin', '60'], 'ocsp-unreachable'],
    [20, [], 'ocsp-unreachable'],
    [-20, ['-nmin', '60'], 'ocsp-unreachable'],
  ])(
    '%d minutes after an answer with %j, finds %s',
    async (minutes, flags, cause) => {
      server.answer = good({ flags });
      jest.spyOn(Date, 'now').mockReturnValue(Date.now() + minutes * MINUTE_MS);
      expect((await check()).cause).toBe(cause);
    },
  );

  // prettier-ignore
  it.each([
    ['revoked', 'revoked', () => responder(ca, { revoked: [leaf] })],
    ['ocsp-unknown', 'trusted', () => responder(ca, { good: [other] })],
    ['ocsp-unreachable', 'trusted', () => () => 503],
  ])('finds %s, and with fail-open %s', async (cause, forgiven, make) => {
    server.answer = make();
    expect((await check()).cause).toBe(cause);
    expect(await check({ ocspFailOpen: true })).toMatchObject({ cause: forgiven, revocationChecked: cause === 'revoked' });
  });

  it('says when and why it was revoked, though a CRL does not list it', async () => {
    server.answer = responder(ca, { revoked: [leaf] });
    expect(await check({ crls: [openssl.crl(ca)] })).toMatchObject({
      cause: 'revoked',
      detail: expect.stringContaining(
        'since 2026-03-01T00:00:00Z (keyCompromise)',
      ),
    });
  });

  it('trusts a responder that the operator names', async () => {
    const signer = await issue('CN=Own responder');
    server.answer = good({ signer });
    expect(
      (await check({ ocspResponders: parseBundle(signer.pem) })).status,
    ).toBe('passed');
  });

  it('needs a URL for a certificate that names none', async () => {
    server.answer = good();
    const certificate = other.pem;
    expect((await check({ certificate })).cause).toBe('ocsp-unreachable');
    expect((await check({ certificate, ocsp: server.url })).cause).toBe(
      'trusted',
    );
  });

  it('asks nobody unless told to, nor for what no trusted CA issued', async () => {
    expect(await check({ ocsp: undefined })).toMatchObject({
      trusted: true,
      revocationChecked: false,
    });
    const sent = { certificate: toPem(leaf, ca, root), bundle: namesake.pem };
    expect((await check(sent)).cause).toBe('issuer-not-found');
    const forged = await issue('CN=Forged', { by: other });
    const byVoter = { certificate: toPem(forged, other), ocsp: server.url };
    expect((await check(byVoter)).cause).toBe('issuer-not-a-ca');
    expect(server.requests).toBe(0);
  });
});
