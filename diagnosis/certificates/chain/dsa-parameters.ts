// A DSA key may leave out its parameters, and then has those of the key that
// certified it (RFC 3279, section 2.3.2).

import { AsnConvert } from '@peculiar/asn1-schema';
import { SubjectPublicKeyInfo } from '@peculiar/asn1-x509';
import { childAt, childrenOf, readElement, SEQUENCE } from '../encoding/der.ts';
import type { Certificate } from '../certificate.ts';

const DSA = Buffer.from('06072a8648ce380401', 'hex');

/** In hex. Empty for a DSA key that inherits them, undefined for other keys. */
export function dsaParametersOf({
  publicKey,
}: Certificate): string | undefined {
  const [oid, parameters] = childrenOf(childAt(readElement(publicKey), 0));
  if (!oid?.bytes.equals(DSA)) return undefined;
  return parameters?.tag === SEQUENCE ? parameters.bytes.toString('hex') : '';
}

/** `ca` as it is under an issuer whose key has these parameters. */
export function withDsaParameters(ca: Certificate, hex: string): Certificate {
  const key = AsnConvert.parse(ca.publicKey, SubjectPublicKeyInfo);
  key.algorithm.parameters = Uint8Array.from(Buffer.from(hex, 'hex')).buffer;
  const publicKey = Buffer.from(AsnConvert.serialize(key));
  return { ...ca, publicKey, inheritedParameters: hex };
}
