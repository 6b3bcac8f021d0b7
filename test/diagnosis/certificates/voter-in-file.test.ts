import { classifyCertificate } from '../../../diagnosis/certificates/classify.ts';
import { diagnose } from '../../../diagnosis/certificates/diagnose.ts';
import { EXPIRED, issue, issueCa, NOW, toPem } from './pki.ts';

const pki = {};
const pemOf = (names) => toPem(...names.split(' ').map((name) => pki[name]));
const check = (certificate) =>
  diagnose({ certificate, bundle: pemOf('root ca'), at: NOW });

beforeAll(async () => {
  pki.root = await issueCa('CN=Root');
  pki.ca = await issueCa('CN=CA', { by: pki.root });
  pki.good = await issue('CN=Ana', { by: pki.ca });
  pki.expired = await issue('CN=Ana', { by: pki.ca, ...EXPIRED });
  pki.notCa = await issue('CN=No flag', { by: pki.root });
  pki.below = await issue('CN=Ana', { by: pki.notCa });
});

describe("the voter's certificate in a file", () => {
  it.each([
    ['root ca expired', 'leaf-expired'],
    ['ca expired root', 'leaf-expired'],
    ['root good', 'trusted'],
    ['notCa below', 'issuer-not-a-ca'],
  ])('is found in "%s"', async (names, cause) => {
    expect(await check(pemOf(names))).toMatchObject({ cause });
  });

  it('is what classify shows', () => {
    expect(classifyCertificate(pemOf('root ca good')).issuerCn).toBe('CA');
  });

  it.each(['root', 'ca', 'ca root'])('is missing from "%s"', async (names) => {
    await expect(check(pemOf(names))).rejects.toThrow(/only CA certificates/);
  });

  it('gets a note beside another', async () => {
    const { checks } = await check(pemOf('good expired'));
    expect(checks[0].status).toBe('warning');
  });
});

describe('a header of several certificates', () => {
  const joined = (by) =>
    [pki.good, pki.ca].map(({ pem }) => pem.trim()).join(by);

  it.each([
    ['a comma', () => joined(',')],
    ['a comma, on one line', () => joined(', ').replaceAll('\n', ' ')],
    ['a comma, without line breaks', () => joined(',').replaceAll('\n', '')],
    ['an escaped comma', () => encodeURIComponent(joined(','))],
    ['its CA first', () => encodeURIComponent(pemOf('ca good'))],
  ])('is not accepted with %s', async (_, header) => {
    expect((await check(header())).cause).toBe('header-not-accepted');
  });
});
