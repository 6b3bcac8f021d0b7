import 'reflect-metadata';
import * as x509 from '@peculiar/x509';
import { diagnose } from '../../../diagnosis/certificates/diagnose.ts';
import { extension, issue, issueCa, NOW, policies } from './pki.ts';

const { digitalSignature, nonRepudiation, decipherOnly } = x509.KeyUsageFlags;
const usage = (bits, critical = true) =>
  new x509.KeyUsagesExtension(bits, critical);
const purpose = (oid, critical = true) =>
  new x509.ExtendedKeyUsageExtension([oid], critical);
const { clientAuth, serverAuth } = x509.ExtendedKeyUsage;
const SIGNS = { keyUsage: ['digitalSignature'] };
const LOGS_IN = { extendedKeyUsage: ['clientAuth'] };
const BOTH = { policies: ['2.999.1', '2.999.2'] };

async function check(extensions, required) {
  const root = await issueCa('CN=Root');
  const { pem } = await issue('CN=Ana', { by: root, extensions });
  return diagnose({ certificate: pem, bundle: root.pem, at: NOW, ...required });
}

describe('what Keycloak requires of a certificate', () => {
  // prettier-ignore
  it.each([
    ['key-usage', 'passed', 'it has the bits', [usage(digitalSignature | decipherOnly)], { keyUsage: ['DigitalSignature', 'decipherOnly'] }],
    ['key-usage', 'failed', 'it lacks one of two', [usage(digitalSignature)], { keyUsage: ['digitalSignature', 'keyAgreement'] }],
    ['key-usage', 'failed', 'it has no such extension', [], SIGNS],
    ['key-usage', 'failed', 'the extension is malformed', [extension('2.5.29.15', false)], SIGNS],
    ['key-usage', 'warning', 'the extension is not critical', [usage(nonRepudiation, false)], SIGNS],
    ['extended-key-usage', 'passed', 'it has the purpose', [purpose(clientAuth)], { extendedKeyUsage: [clientAuth] }],
    ['extended-key-usage', 'failed', 'it has another', [purpose(serverAuth)], LOGS_IN],
    ['extended-key-usage', 'failed', 'it has anyExtendedKeyUsage', [purpose('2.5.29.37.0')], LOGS_IN],
    ['extended-key-usage', 'failed', 'it has no such extension', [], LOGS_IN],
    ['extended-key-usage', 'warning', 'the extension is not critical', [purpose(serverAuth, false)], LOGS_IN],
    ['certificate-policy', 'passed', 'it has all', [policies('2.999.2', '2.999.1')], BOTH],
    ['certificate-policy', 'failed', 'it has one of all', [policies('2.999.1')], BOTH],
    ['certificate-policy', 'passed', 'one is enough', [policies('2.999.2')], { ...BOTH, policyMode: 'any' }],
    ['certificate-policy', 'failed', 'it has not even one', [policies('2.999.11', '2.5.29.32.0')], { ...BOTH, policyMode: 'any' }],
    ['certificate-policy', 'failed', 'it has no such extension', [], BOTH],
  ])('%s is %s when %s', async (step, status, _name, extensions, required) => {
    const { cause, checks } = await check(extensions, required);
    expect(checks.find((each) => each.step === step).status).toBe(status);
    expect(cause).toBe(status === 'failed' ? step : 'trusted');
  });

  it.each([
    ['key-usage', usage(nonRepudiation), {}],
    ['key-usage', usage(nonRepudiation), { keyUsage: ['nonRepudiation'] }],
    ['extended-key-usage', purpose(serverAuth, false), {}],
    [undefined, usage(digitalSignature | nonRepudiation), {}],
    [undefined, purpose('2.5.29.37.0'), {}],
  ])('notes %s where TLS needs another', async (step, held, required) => {
    const { checks } = await check([held], required);
    expect(checks.find(({ status }) => status === 'warning')?.step).toBe(step);
  });

  it.each([
    [undefined, 'trusted'],
    ['26.8.0', 'trusted'],
    ['26.8', 'key-usage'],
    ['26.8.1', 'key-usage'],
    ['26.10.0', 'key-usage'],
    ['9.0.3', 'trusted'],
  ])(
    'judges a usage that is not critical under %s',
    async (keycloakVersion, cause) => {
      const held = [usage(nonRepudiation, false)];
      expect(await check(held, { ...SIGNS, keycloakVersion })).toMatchObject({
        cause,
      });
    },
  );

  it('notes the list of roots from 26.8, and refuses what is no version', async () => {
    const { checks } = await check([], { keycloakVersion: '26.8.0' });
    expect(checks.find(({ step }) => step === 'chain').detail).toMatch(
      /CA subject DNs/,
    );
    await expect(check([], { keycloakVersion: 'latest' })).rejects.toThrow(
      /not a version/,
    );
  });

  it('is checked in Keycloak’s order', async () => {
    const { checks } = await check([], {
      ...BOTH,
      ...LOGS_IN,
      ...SIGNS,
      at: new Date(0),
    });
    expect(checks.flatMap(({ cause }) => cause ?? [])).toEqual([
      'leaf-not-yet-valid',
      'key-usage',
      'extended-key-usage',
      'certificate-policy',
    ]);
  });
});
