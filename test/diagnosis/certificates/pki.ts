import 'reflect-metadata';
import { AsnConvert } from '@peculiar/asn1-schema';
import * as asn1 from '@peculiar/asn1-x509';
import * as x509 from '@peculiar/x509';

export const NOW = new Date('2026-06-15T12:00:00Z');
export const EXPIRED = { notAfter: new Date('2026-01-01T00:00:00Z') };
export const NOT_YET_VALID = { notBefore: new Date('2027-01-01T00:00:00Z') };

const ECDSA = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
let serial = 0x1000;

export function rsa(name, options = {}) {
  const publicExponent = new Uint8Array([1, 0, 1]);
  const defaults = { hash: 'SHA-256', modulusLength: 2048, saltLength: 32 };
  return { name, publicExponent, ...defaults, ...options };
}

/** Issues a certificate. Without `by` it is self-signed. */
export async function issue(name, options = {}) {
  const { by, algorithm = ECDSA, extensions = [], ...dates } = options;
  const keys =
    options.keys ??
    (await crypto.subtle.generateKey(algorithm, true, ['sign', 'verify']));
  const serialNumber = options.serialNumber ?? (serial++).toString(16);
  const signer = by ?? { name, keys, algorithm };
  const certificate = await x509.X509CertificateGenerator.create({
    serialNumber,
    subject: name,
    issuer: signer.name,
    notBefore: dates.notBefore ?? new Date('2025-01-01T00:00:00Z'),
    notAfter: dates.notAfter ?? new Date('2045-01-01T00:00:00Z'),
    publicKey: keys.publicKey,
    signingKey: signer.keys.privateKey,
    signingAlgorithm: signer.algorithm,
    extensions,
  });
  const pem = `${certificate.toString('pem')}\n`;
  return { name, keys, algorithm, serialNumber, pem };
}

export function issueCa(name, options = {}) {
  const { pathLength, usage = x509.KeyUsageFlags.keyCertSign } = options;
  const extensions = [
    new x509.BasicConstraintsExtension(true, pathLength, true),
    new x509.KeyUsagesExtension(usage, true),
    ...(options.extensions ?? []),
  ];
  return issue(name, { ...options, extensions });
}

export function toPem(...issued) {
  return issued.map(({ pem }) => pem).join('');
}

/** Names are written as `{ dNSName: 'a.test' }` or `{ directoryName: 'C=ES' }`. */
export function toGeneralName({ directoryName, ...others }) {
  if (!directoryName) return new asn1.GeneralName(others);
  const der = new x509.Name(directoryName).toArrayBuffer();
  return new asn1.GeneralName({
    directoryName: AsnConvert.parse(der, asn1.Name),
  });
}

export function extension(oid, critical, value = new Uint8Array([5, 0])) {
  return new x509.Extension(oid, critical, value);
}

export function extensionOf(oid, value, critical = false) {
  return extension(oid, critical, AsnConvert.serialize(value));
}

export function policies(...oids) {
  const list = oids.map(
    (policyIdentifier) => new asn1.PolicyInformation({ policyIdentifier }),
  );
  return extensionOf(
    asn1.id_ce_certificatePolicies,
    new asn1.CertificatePolicies(list),
  );
}

export function alternativeNames(...names) {
  const value = new asn1.SubjectAlternativeName(names.map(toGeneralName));
  return extension(
    asn1.id_ce_subjectAltName,
    false,
    AsnConvert.serialize(value),
  );
}

export function nameConstraints({ permitted, excluded }) {
  const toSubtrees = (name) =>
    name &&
    new asn1.GeneralSubtrees([
      new asn1.GeneralSubtree({ base: toGeneralName(name) }),
    ]);
  const value = new asn1.NameConstraints({
    permittedSubtrees: toSubtrees(permitted),
    excludedSubtrees: toSubtrees(excluded),
  });
  return extension(
    asn1.id_ce_nameConstraints,
    true,
    AsnConvert.serialize(value),
  );
}
