import { diagnose } from '../../../diagnosis/certificates/diagnose.ts';
import { generateSamplePki } from '../../../diagnosis/certificates/samples.ts';
import { issue, issueCa, NOW, toPem } from './pki.ts';
import { certificates, named, toDer } from './vectors.ts';

let root, ca, leaf, namesake;

beforeAll(async () => {
  root = await issueCa('CN=Root');
  ca = await issueCa('CN=Voter CA', { by: root });
  namesake = await issueCa('CN=Voter CA');
  leaf = await issue('CN=Ana', { by: ca });
});

async function run(step, options = {}) {
  const defaults = { certificate: leaf.pem, bundle: toPem(root, ca), at: NOW };
  const diagnosis = await diagnose({ ...defaults, ...options });
  return { ...diagnosis, check: diagnosis.checks.find((c) => c.step === step) };
}

describe('diagnose', () => {
  it('lists the steps in order, and the chain from the leaf up', async () => {
    const { checks, chain } = await run();
    expect(checks.map(({ step, status }) => `${step} ${status}`)).toEqual([
      'certificate passed',
      'routing skipped',
      'chain passed',
      'edge skipped',
      'keycloak-log skipped',
    ]);
    expect(chain).toMatchObject([
      { role: 'leaf', source: 'client', subjectDn: 'CN=Ana' },
      { role: 'intermediate', source: 'bundle', subjectDn: 'CN=Voter CA' },
      { role: 'root', source: 'bundle', subjectDn: 'CN=Root' },
    ]);
  });

  it('warns of an intermediate that only the client has', async () => {
    const certificate = toPem(leaf, ca);
    expect(await run('chain', { certificate, bundle: root.pem })).toMatchObject(
      {
        trusted: true,
        check: { status: 'warning' },
      },
    );
  });

  it('rejects input without a certificate', () =>
    expect(run('chain', { certificate: ' ' })).rejects.toThrow(
      'cannot read the certificate: it holds no certificate',
    ));

  it('keeps each text on one line', async () => {
    const certificate = named(certificates, 'newline-in-cn').pem;
    const { checks } = await run('', { certificate, certTypes: ['a\nb'] });
    for (const { detail, fix } of checks)
      expect(detail + fix).not.toMatch('\n');
  });

  describe('when the certificate is a header value', () => {
    it('passes the form that Sequent reads', async () => {
      const certificate = encodeURIComponent(leaf.pem);
      expect((await run('certificate', { certificate })).check.status).toBe(
        'passed',
      );
    });

    it('fails a form that it does not', async () => {
      const certificate = `:${toDer(leaf.pem).toString('base64')}:`;
      expect((await run('', { certificate })).cause).toBe(
        'header-not-accepted',
      );
    });

    it('only warns of bare base64, which may be a saved file', async () => {
      const certificate = toDer(leaf.pem).toString('base64');
      expect(await run('certificate', { certificate })).toMatchObject({
        trusted: true,
        check: { status: 'warning' },
      });
    });
  });

  describe('when cert-types are given', () => {
    it('passes an exact match', async () => {
      const { check } = await run('routing', { certTypes: ['A', 'Voter CA'] });
      expect(check.status).toBe('passed');
    });

    it('blames routing before the chain, as the login does', async () => {
      const { cause } = await run('', { certTypes: ['A'], bundle: '' });
      expect(cause).toBe('ca-not-routed');
    });

    it('points at a type in another case', async () => {
      const { check } = await run('routing', { certTypes: ['voter ca'] });
      expect(check.fix).toMatch('"voter ca" to exactly "Voter CA"');
    });

    it('points at a CN that Sequent cuts short', async () => {
      const { check } = await run('routing', {
        certificate: named(certificates, 'issuer-cn-with-comma').pem,
        certTypes: ['Example Trust, Inc. Voter CA'],
      });
      expect(check.fix).toMatch('to exactly "Example Trust\\"');
    });
  });

  describe('when an edge truststore is given', () => {
    it.each([
      ['the issuing CA', () => ca.pem, 'passed', 'trusted'],
      ['only the root', () => root.pem, 'warning', 'trusted'],
      [
        'the name with another key',
        () => namesake.pem,
        'failed',
        'ca-not-in-edge',
      ],
      ['nothing', () => '', 'failed', 'ca-not-in-edge'],
    ])('judges one that holds %s', async (_name, edge, status, cause) => {
      expect(await run('edge', { edgeBundle: edge() })).toMatchObject({
        cause,
        check: { status },
      });
    });
  });
});

describe('generateSamplePki', () => {
  it('gives two trusted voters and one from an unknown CA', async () => {
    const pki = await generateSamplePki();
    const { bundlePem: bundle, certTypes } = pki;
    const results = await Promise.all(
      [pki.registered, pki.unregistered, pki.untrusted].map(({ header }) =>
        diagnose({ certificate: header, bundle, certTypes }),
      ),
    );
    expect(results.map(({ cause }) => cause)).toEqual([
      'trusted',
      'trusted',
      'issuer-not-found',
    ]);
    expect(results[0].classification.subjectDn).toMatch(
      /^CN=Lucía .*,2\.5\.4\.4=#0c.*,2\.5\.4\.42=#0c.*,2\.5\.4\.5=#13.*,C=ES$/,
    );
  });
});
