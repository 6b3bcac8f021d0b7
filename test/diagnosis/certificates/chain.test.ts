import * as fc from 'fast-check';
import { diagnose } from '../../../diagnosis/certificates/diagnose.ts';
import { parseBundle } from '../../../diagnosis/certificates/read-certificates.ts';
import { generatedChains } from './generated-chains.ts';
import { EXPIRED, issue, issueCa, NOW, toPem } from './pki.ts';
import { exponentialChains, policyChains } from './policy-chains.ts';
import { chains, named } from './vectors.ts';

function diagnoseVector({ leafPem, intermediatesPem, bundlePem, at }) {
  return diagnose({
    certificate: leafPem + intermediatesPem,
    bundle: bundlePem,
    at: new Date(at),
  });
}

describe('chain validation', () => {
  it.each(chains)('gives $name the JDK’s verdict', async (vector) => {
    const { trusted, cause } = vector;
    expect(await diagnoseVector(vector)).toMatchObject({ trusted, cause });
  });

  it.each([...generatedChains, ...policyChains, ...exponentialChains])(
    'finds %s: %s',
    async (_name, cause, build) => {
      const { bundle, sent } = await build();
      const certificate = toPem(...sent);
      for (const cas of [bundle, bundle.toReversed()]) {
        const options = { certificate, bundle: toPem(...cas), at: NOW };
        expect((await diagnose(options)).cause).toBe(cause);
      }
    },
  );

  it('holds a certificate valid at both ends of its period', async () => {
    const vector = named(chains, 'trusted-direct');
    const [{ notBefore, notAfter }] = parseBundle(vector.leafPem);
    const times = [+notBefore - 1000, +notBefore, +notAfter, +notAfter + 1000];
    const results = await Promise.all(
      times.map((at) => diagnoseVector({ ...vector, at })),
    );
    expect(results.map(({ cause }) => cause)).toEqual([
      'leaf-not-yet-valid',
      'trusted',
      'trusted',
      'leaf-expired',
    ]);
  });

  it('trusts no certificate with a changed bit', async () => {
    const { leafPem, bundlePem } = named(chains, 'trusted-direct');
    const bundle = parseBundle(bundlePem);
    const [{ der }] = parseBundle(leafPem);
    await fc.assert(
      fc.property(fc.nat(der.length - 1), fc.nat(7), async (at, bit) => {
        const certificate = Buffer.from(der);
        certificate[at] ^= 1 << bit;
        const result = await diagnose({ certificate, bundle, at: NOW }).catch(
          (error) => ({ trusted: error.name !== 'InputError' }),
        );
        expect(result.trusted).toBe(false);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });

  it('names every problem of the closest path', async () => {
    const root = await issueCa('CN=Root');
    const ca = await issueCa('CN=CA', { by: root, ...EXPIRED });
    const leaf = await issue('CN=Ana', { by: ca, ...EXPIRED });
    const { cause, checks } = await diagnose({
      certificate: leaf.pem,
      bundle: toPem(root, ca),
      at: NOW,
    });
    expect(cause).toBe('leaf-expired');
    expect(checks.find(({ step }) => step === 'chain').detail).toBe(
      '"CN=Ana" expired at 2026-01-01T00:00:00Z. "CN=CA" expired at 2026-01-01T00:00:00Z.',
    );
  });

  describe('when twelve CAs all sign each other', () => {
    let cas, mesh, root, leaf;
    beforeAll(async () => {
      const names = Array.from({ length: 12 }, (_, index) => `CN=CA ${index}`);
      cas = await Promise.all(names.map((name) => issueCa(name)));
      mesh = await Promise.all(
        cas.flatMap(({ name, keys }) =>
          cas
            .filter((by) => by.name !== name)
            .map((by) => issueCa(name, { by, keys })),
        ),
      );
      root = await issueCa('CN=Root');
      leaf = await issue('CN=Ana', { by: cas[0] });
    });

    it('gives up on the millions of paths', async () => {
      const bundle = toPem(root, ...mesh);
      const result = await diagnose({ certificate: leaf.pem, bundle, at: NOW });
      expect(result.cause).toBe('search-limit-reached');
    });

    it('still finds a short way out', async () => {
      const { name, keys } = cas[11];
      const bundle = toPem(
        root,
        ...mesh,
        await issueCa(name, { by: root, keys }),
      );
      const result = await diagnose({ certificate: leaf.pem, bundle, at: NOW });
      expect(result.cause).toBe('trusted');
    });
  });
});
