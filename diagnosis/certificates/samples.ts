import * as x509 from './x509.ts';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
const DAY_MS = 24 * 60 * 60 * 1000;
export const TRUSTED_CA = 'AC Ejemplo Ciudadanía';
const UNTRUSTED_CA = 'AC Desconocida';

export interface SampleVoter {
  pem: string;
  /** As nginx sends it in `ssl-client-cert`. */
  header: string;
}

export interface SamplePki {
  /** The trusted root and its issuing CA. */
  bundlePem: string;
  /** The cert-types of both issuing CAs, as if each had a sub-flow. */
  certTypes: string[];
  registered: SampleVoter;
  unregistered: SampleVoter;
  /** From a CA that is not in the bundle. */
  untrusted: SampleVoter;
}

interface Issued {
  name: x509.Name;
  keys: CryptoKeyPair;
  pem: string;
}

/** Makes CAs and invented voters, valid for a year. The keys are thrown away. */
export async function generateSamplePki(): Promise<SamplePki> {
  const root = await issueCa('AC Raíz Ejemplo');
  const ca = await issueCa(TRUSTED_CA, root);
  const stranger = await issueCa(UNTRUSTED_CA);
  return {
    bundlePem: root.pem + ca.pem,
    certTypes: [TRUSTED_CA, UNTRUSTED_CA],
    registered: await issueVoter(ca, 'Lucía', 'Aranda Peña', '00000001R'),
    unregistered: await issueVoter(ca, 'Íñigo', 'Muñoz Ribas', '00000002W'),
    untrusted: await issueVoter(stranger, 'Begoña', 'Sáez Olmedo', '00000003A'),
  };
}

function issueCa(commonName: string, issuer?: Issued) {
  const name = new x509.Name(`C=ES, O=Ejemplo, CN=${commonName}`);
  const extensions = [
    new x509.BasicConstraintsExtension(true, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
  ];
  return issue(name, extensions, issuer);
}

async function issueVoter(
  issuer: Issued,
  givenName: string,
  surname: string,
  id: string,
): Promise<SampleVoter> {
  const name = new x509.Name([
    { C: ['ES'] },
    { '2.5.4.5': [`IDCES-${id}`] },
    { '2.5.4.42': [givenName] },
    { '2.5.4.4': [surname] },
    { CN: [`${givenName} ${surname} - ${id}`] },
  ]);
  const extensions = [
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.clientAuth]),
  ];
  const { pem } = await issue(name, extensions, issuer);
  return { pem, header: encodeURIComponent(pem) };
}

async function issue(
  name: x509.Name,
  extensions: x509.Extension[],
  issuer?: Issued,
): Promise<Issued> {
  const keys = await crypto.subtle.generateKey(ALGORITHM, false, [
    'sign',
    'verify',
  ]);
  const certificate = await x509.X509CertificateGenerator.create(
    {
      subject: name,
      issuer: issuer?.name ?? name,
      notBefore: new Date(Date.now() - DAY_MS),
      notAfter: new Date(Date.now() + 365 * DAY_MS),
      publicKey: keys.publicKey,
      signingKey: (issuer?.keys ?? keys).privateKey,
      signingAlgorithm: ALGORITHM,
      extensions,
    },
    crypto,
  );
  return { name, keys, pem: `${certificate.toString('pem')}\n` };
}
