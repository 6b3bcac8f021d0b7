import { signedFieldsOf } from '../../../diagnosis/certificates/certificate.ts';
import { diagnose } from '../../../diagnosis/certificates/diagnose.ts';
import { parseBundle } from '../../../diagnosis/certificates/read-certificates.ts';
import { Name } from '../../../diagnosis/certificates/x509.ts';
import { useOpenssl } from './openssl.ts';
import { issue, issueCa, NOW } from './pki.ts';
import { fixturePath, stock, toDer } from './vectors.ts';

const openssl = useOpenssl();
const rootPem = String(stock('root.pem'));
const base64 = (content) => Buffer.from(content).toString('base64');
const dersOf = (...args) => parseBundle(...args).map(({ der }) => der);
const escapeAll = (text) =>
  text.replace(
    /[^]/g,
    (each) =>
      `\\u${each.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`,
  );
const secret = (name, file) =>
  `apiVersion: v1\ndata:\n  tls.key: ${base64('key '.repeat(99))}\n  ${name}: ${base64(file)}\nkind: Secret\n`;
const pkcs12 = (password, ...flags) =>
  openssl.run(
    'pkcs12',
    '-export',
    '-nokeys',
    '-in',
    fixturePath('stock/root.pem'),
    '-passout',
    `pass:${password}`,
    flags,
  );

describe('a bundle as an operator has it', () => {
  // prettier-ignore
  it.each([
    ...['trusted.pem', 'truststore.jks', 'truststore.p12', 'escaped-slash.json', 'base64-of-pem.txt'].map((name) => [name, () => stock(name)]),
    ['a trusted certificate in DER', () => toDer(String(stock('trusted.pem')))],
    ['JSON with every character escaped', () => `{"pem":"${escapeAll(rootPem)}"}`],
    ['JSON within JSON', () => JSON.stringify({ a: String(stock('escaped-slash.json')) })],
    ['a JSON array of base64', () => JSON.stringify([base64(toDer(rootPem))]).replaceAll('/', '\\/')],
    ['base64 over lines, of PEM with comments', () => base64(`# Root\n${rootPem}`).replace(/.{76}/g, '$&\n')],
    ['base64 of JKS', () => base64(stock('truststore.jks'))],
    ['a Secret in YAML', () => secret('ca.crt', rootPem)],
    ['a Secret with PKCS#12', () => secret('truststore.p12', stock('truststore.p12'))],
    ['a Secret in JSON', () => JSON.stringify({ data: { 'ca.crt': base64(rootPem) } })],
    ['PKCS#12 with an empty password', () => pkcs12('')],
    ['PKCS#12 with RC2', () => pkcs12('changeit', '-legacy')],
    ['PKCS#12 with 3DES', () => pkcs12('', '-certpbe', 'PBE-SHA1-3DES')],
    ['PKCS#12 that is not encrypted', () => pkcs12('unknown', '-certpbe', 'NONE')],
  ])('is read from %s', (_name, save) => {
    expect(dersOf(save())).toEqual([toDer(rootPem)]);
  });

  it.each([[[]], [['-legacy']]])('needs its own password, with %j', (flags) => {
    const store = pkcs12('contraseña', ...flags);
    expect(dersOf(store, 'it', 'contraseña')).toEqual([toDer(rootPem)]);
    expect(() => parseBundle(store)).toThrow('needs its password');
    expect(() => parseBundle(store, 'it', 'wrong')).toThrow(
      'the given password does not open',
    );
  });

  it('gives its certificates without the password of its private key', async () => {
    const owner = await issue('CN=Server');
    const store = openssl.run(
      [
        'pkcs12',
        '-export',
        '-in',
        openssl.save(owner.pem),
        '-inkey',
        openssl.keyOf(owner),
      ],
      ['-certpbe', 'NONE', '-passout', 'pass:unknown'],
    );
    expect(dersOf(store)).toEqual([toDer(owner.pem)]);
  });

  it('is refused before a key is derived over a million times', () => {
    const store = pkcs12('', '-iter', '65536').toString('hex');
    const slow = Buffer.from(store.replace('0203010000', '02037f0000'), 'hex');
    expect(() => parseBundle(slow)).toThrow('more than the limit of 1000000');
  });

  it.each(['truststore.jks', 'truststore.p12'])(
    'is refused when %s is cut short',
    (name) => {
      const store = stock(name);
      for (let length = 9; length < store.length; length += 7) {
        expect(() => parseBundle(store.subarray(0, length))).toThrow(
          'key store that is damaged or cut short',
        );
      }
    },
  );

  it('is told from a CRL', () => {
    expect(() => parseBundle(stock('ca-der.crl'))).toThrow('it holds a CRL');
    expect(() => parseBundle(stock('stale.crl'))).toThrow('type X509 CRL');
  });

  it.each(['truststore.jks', 'truststore.p12'])(
    'is never taken for a voter’s certificate: %s',
    (name) =>
      expect(
        diagnose({ certificate: stock(name), bundle: rootPem }),
      ).rejects.toThrow('export the certificate alone'),
  );
});

describe('a bundle with an odd CA', () => {
  it.each([
    ['good.pem', 'odd-bundle.pem', 'trusted'],
    ['dsa-leaf.pem', 'dsa-bundle.pem', 'trusted'],
    ['strict-leaf.pem', 'bundle.pem', 'policy-constraint-violated'],
  ])('gives %s under %s the cause %s', async (leaf, bundle, cause) => {
    const options = {
      certificate: stock(leaf),
      bundle: stock(bundle),
      at: NOW,
    };
    expect((await diagnose(options)).cause).toBe(cause);
  });

  it('lends a DSA key only the parameters of the CA that certified it', async () => {
    const [leaf] = parseBundle(stock('dsa-leaf.pem'));
    const cas = parseBundle(stock('dsa-bundle.pem'));
    const heir = cas.find(({ subjectKey }) => subjectKey === leaf.issuerKey);
    const lender = cas.find(({ subjectKey }) => subjectKey === heir.issuerKey);
    const root = await issueCa('CN=Root without DSA');
    const name = new Name(signedFieldsOf(heir.der).subject.bytes);
    const adopted = await issueCa(name, { by: root, keys: heir });
    const bundle = [lender, ...parseBundle(root.pem + adopted.pem)];
    const { cause, chain } = await diagnose({
      certificate: leaf.der,
      bundle,
      at: NOW,
    });
    expect({ cause, links: chain.length }).toEqual({
      cause: 'issuer-key-mismatch',
      links: 2,
    });
  });
});
