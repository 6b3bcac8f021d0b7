import { AsnConvert } from '@peculiar/asn1-schema';
import * as asn1 from '@peculiar/asn1-x509';
import { findExtension, type Certificate } from '../certificate.ts';
import {
  childrenOf,
  readElement,
  toDottedOid,
  tryParse,
} from '../encoding/der.ts';

/** In the order of their bits. */
export const KEY_USAGES = [
  'digitalSignature',
  'nonRepudiation',
  'keyEncipherment',
  'dataEncipherment',
  'keyAgreement',
  'keyCertSign',
  'cRLSign',
  'encipherOnly',
  'decipherOnly',
];

// The critical extensions that the JDK's path builder acts on.
const UNDERSTOOD = new Set([
  asn1.id_ce_basicConstraints,
  asn1.id_ce_certificatePolicies,
  asn1.id_ce_extKeyUsage,
  asn1.id_ce_inhibitAnyPolicy,
  asn1.id_ce_keyUsage,
  asn1.id_ce_nameConstraints,
  asn1.id_ce_policyConstraints,
  asn1.id_ce_policyMappings,
  asn1.id_ce_subjectAltName,
]);

export function findUnknownCriticalExtension({
  extensions,
}: Certificate): string | undefined {
  return extensions.find(
    ({ oid, critical }) => critical && !UNDERSTOOD.has(oid),
  )?.oid;
}

export function isCa(certificate: Certificate): boolean {
  return basicConstraintsOf(certificate)?.cA ?? false;
}

/** How many CAs may stand below this one. */
export function pathLengthOf(certificate: Certificate): number {
  return basicConstraintsOf(certificate)?.pathLenConstraint ?? Infinity;
}

export function maySignCertificates(certificate: Certificate): boolean {
  if (!findExtension(certificate, asn1.id_ce_keyUsage)) return true;
  return keyUsagesOf(certificate)?.includes('keyCertSign') ?? false;
}

export function keyUsagesOf(certificate: Certificate): string[] | undefined {
  const usage = parseExtension(certificate, asn1.id_ce_keyUsage, asn1.KeyUsage);
  const bytes = usage && new Uint8Array(usage.value);
  return (
    bytes &&
    KEY_USAGES.filter((_, bit) => (bytes[bit >> 3] ?? 0) & (0x80 >> (bit % 8)))
  );
}

export function extendedKeyUsagesOf(
  certificate: Certificate,
): string[] | undefined {
  const extension = findExtension(certificate, asn1.id_ce_extKeyUsage);
  if (!extension) return undefined;
  // The library would write the long arc of an OID from a UUID in hex.
  return tryParse(() =>
    Array.from(childrenOf(readElement(extension.value)), toDottedOid),
  );
}

function basicConstraintsOf(certificate: Certificate) {
  const oid = asn1.id_ce_basicConstraints;
  return parseExtension(certificate, oid, asn1.BasicConstraints);
}

/** Undefined for a malformed extension too, which so grants nothing. */
export function parseExtension<T>(
  holder: Pick<Certificate, 'extensions'>,
  oid: string,
  type: new () => T,
): T | undefined {
  const extension = findExtension(holder, oid);
  return extension && tryParse(() => AsnConvert.parse(extension.value, type));
}
