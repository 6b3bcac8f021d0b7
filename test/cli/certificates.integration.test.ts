import { gzipSync } from 'node:zlib';
import { useOpenssl, useServer } from '../diagnosis/certificates/openssl.ts';
import {
  attempts,
  certificates,
  chains,
  fixturePath,
  headers,
  named,
  stock,
} from '../diagnosis/certificates/vectors.ts';
import { jsonLines, runCli, scratchDirectory } from '../support/cli.ts';

const directory = scratchDirectory();
const openssl = useOpenssl();
const server = useServer();
const good = named(chains, 'trusted-direct');
const leaf = directory.write('leaf.pem', good.leafPem);
const bundle = directory.write('bundle.pem', good.bundlePem);
const empty = directory.write('empty.pem', '');
const junk = directory.write('junk.pem', 'hello');
const at = ['--at', good.at];

describe('classify', () => {
  it('prints one object for each file, in order', async () => {
    const files = headers.map(({ name, value }) =>
      directory.write(name, `${value}\n`),
    );
    const { code, stdout } = await runCli(['classify', ...files, '--json']);
    expect(code).toBe(0);
    expect(jsonLines(stdout)).toMatchObject(
      headers.map(({ certificate, subjectDn, issuerCn, sequentAccepts }) => ({
        voter_cert_subject_dn: subjectDn,
        ca_cert_issuer_cn: issuerCn,
        cert_type: certificate && issuerCn,
        sequent_accepts: sequentAccepts,
      })),
    );
  });

  it('lets no name start a line', async () => {
    const input = named(certificates, 'newline-in-cn').pem;
    const { stdout } = await runCli(['classify', '-'], { input });
    expect(stdout).toMatch('CN=Leo Marsal\\nLOGIN second line');
    expect(stdout).not.toMatch(/^LOGIN/m);
  });
});

describe('diagnose', () => {
  it('exits 0 for a trusted certificate', async () => {
    const args = [leaf, '--bundle', bundle, '--edge-bundle', bundle, ...at];
    const { code, stdout } = await runCli(['diagnose', ...args, '--json']);
    expect(code).toBe(0);
    expect(JSON.parse(stdout)).toMatchObject({
      trusted: true,
      cause: 'trusted',
    });
  });

  it('exits 1 with a checklist, the fix and the logged error', async () => {
    const { code, stdout } = await runCli(
      [
        ...['diagnose', '-', '--bundle', bundle, ...at],
        ...['--cert-type', 'Other CA', '--cert-type', 'Second CA'],
        ...['--keycloak-log', fixturePath('keycloak-untrusted.log')],
      ],
      { input: named(attempts, 'untrusted-ca').certificatePem },
    );
    expect(code).toBe(1);
    expect(stdout).toMatch('[ ok ] Sub-flow');
    expect(stdout).toMatch(/\[FAIL\] Chain: .*\n +Fix: /);
    expect(stdout).toMatch('CertPathBuilderException');
    expect(stdout).toMatch(/issuer-not-found\n$/);
  });

  it.each([
    ['2026-06-15', '2026-06-15T00:00:00Z'],
    ['2026-06-15 12:30:01,325', '2026-06-15T12:30:01Z'],
    ['2026-06-15T12:00+02:00', '2026-06-15T10:00:00Z'],
  ])('reads the time %s', async (time, expected) => {
    const args = ['diagnose', leaf, '--bundle', bundle, '--at', time, '--json'];
    const { stdout } = await runCli(args, { env: { TZ: 'Asia/Tokyo' } });
    expect(JSON.parse(stdout).at).toBe(expected);
  });
});

describe('diagnose with Keycloak’s settings', () => {
  async function run(flags, options) {
    const args = `diagnose --bundle bundle.pem --at 2026-12-21 ${flags}`;
    const cwd = fixturePath('stock');
    const { code, stdout } = await runCli(args.split(' '), { cwd, ...options });
    return `${code} ${stdout.trimEnd().split('\n').at(-1)}`;
  }

  // prettier-ignore
  it.each([
    ['revoked.pem', /^0 Trusted at .* Revocation was not checked/],
    ['good.pem --crl ca-der.crl --key-usage digitalSignature --extended-key-usage clientAuth --policy 2.999.1,2.999.9 --policy-mode any', /^0 Trusted at \S+\.$/],
    ['revoked.pem --crl stale.crl --crl ca-der.crl --allow-stale-crl', /^1 .*: revoked$/],
    ['good.pem --policy 2.999.9 --policy 2.999.1', /^1 .*: certificate-policy$/],
  ])('ends %s with %s', async (flags, lastLine) => {
    expect(await run(flags)).toMatch(lastLine);
  });

  it('says that revocation was not checked when OCSP fails open', async () => {
    expect(await run(`good.pem --ocsp ${server.url} --ocsp-fail-open`)).toMatch(
      /^0 .* Revocation was not checked/,
    );
    expect(server.requests).toBe(1);
  });

  it('lets the refusal in any node’s log decide', async () => {
    const input = gzipSync(stock('revoked-crl.log'));
    const flags = 'revoked.pem --keycloak-log - --keycloak-log ecs.log';
    expect(await run(flags, { input })).toMatch(/^1 .*: revoked$/);
  });
});

describe('truststore diff', () => {
  it('takes a password from a file or a variable', async () => {
    const store = openssl.save(
      openssl.run(
        'pkcs12',
        '-export',
        '-nokeys',
        '-in',
        bundle,
        '-passout',
        'pass:s3 cret',
      ),
    );
    const args = ['truststore', 'diff', bundle, store, ...at];
    const results = await Promise.all([
      runCli([...args, '--password-file', openssl.save('s3 cret\r\n')]),
      runCli(args, { env: { ELECTORAL_LOG_TRUSTSTORE_PASSWORD: 's3 cret' } }),
      runCli(args),
    ]);
    expect(results.map(({ code }) => code)).toEqual([0, 0, 2]);
  });

  it('exits 0 for equal stores', async () => {
    const result = await runCli(['truststore', 'diff', bundle, bundle, ...at]);
    expect(result).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^No drift/),
    });
  });

  it('exits 1 on drift', async () => {
    const result = await runCli(['truststore', 'diff', bundle, empty, ...at]);
    expect(result).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/^Only in the bundle: CN=/),
    });
  });
});

describe('a wrong call', () => {
  const diagnoseLeaf = ['diagnose', leaf, '--bundle', bundle];

  it.each([
    ['no such file', ['classify', 'missing.pem']],
    [
      'junk.pem: it holds no certificate',
      ['diagnose', junk, '--bundle', bundle],
    ],
    ['junk.pem: it holds no certificate', ['truststore', 'diff', bundle, junk]],
    ['--bundle', ['diagnose', leaf]],
    ['only one file', ['diagnose', '-', '--bundle', '-']],
    [
      'no such file',
      ['diagnose', leaf, '--bundle', bundle, '--keycloak-log', 'missing.log'],
    ],
    [
      'Give a time',
      ['diagnose', leaf, '--bundle', bundle, '--at', '2026-02-30'],
    ],
    [
      'Give a time',
      ['diagnose', leaf, '--bundle', bundle, '--at', '01/02/2026'],
    ],
    ['no such file', [...diagnoseLeaf, '--crl', 'missing.crl']],
    ['is not a key usage', [...diagnoseLeaf, '--key-usage', 'signing']],
    ['is not an OID', [...diagnoseLeaf, '--policy', '2.999.1,']],
    ['must start with http', [...diagnoseLeaf, '--ocsp', 'answer.der']],
    ['needs --ocsp', [...diagnoseLeaf, '--ocsp-fail-open']],
    ['whole number', ['truststore', 'diff', bundle, bundle, '--days', 'x']],
  ])('exits 2 with one line that says "%s"', async (message, args) => {
    const { code, stdout, stderr } = await runCli(args);
    expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
    expect(stderr).toMatch(/^error: .*\n$/);
    expect(stderr).toMatch(message);
  });
});
