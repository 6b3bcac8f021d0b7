import { constants, createPublicKey, verify } from 'node:crypto';
import {
  childAt,
  childrenOf,
  readElement,
  toDottedOid,
  tryParse,
} from '../encoding/der.ts';
import type { KeyObject } from 'node:crypto';
import type { Certificate } from '../certificate.ts';
import type { Signed } from '../signed.ts';

const RSA_PSS = '1.2.840.113549.1.1.10';
const PSS_HASH_FIELD = 0xa0;
const MIN_MODULUS_BITS = 1024;

// Null where the algorithm hashes by itself.
const HASHES: Record<string, string | null> = {
  // RSA
  '1.2.840.113549.1.1.4': 'md5',
  '1.2.840.113549.1.1.5': 'sha1',
  '1.2.840.113549.1.1.11': 'sha256',
  '1.2.840.113549.1.1.12': 'sha384',
  '1.2.840.113549.1.1.13': 'sha512',
  '1.2.840.113549.1.1.14': 'sha224',
  '2.16.840.1.101.3.4.3.14': 'sha3-256',
  '2.16.840.1.101.3.4.3.15': 'sha3-384',
  '2.16.840.1.101.3.4.3.16': 'sha3-512',
  // ECDSA
  '1.2.840.10045.4.1': 'sha1',
  '1.2.840.10045.4.3.1': 'sha224',
  '1.2.840.10045.4.3.2': 'sha256',
  '1.2.840.10045.4.3.3': 'sha384',
  '1.2.840.10045.4.3.4': 'sha512',
  '2.16.840.1.101.3.4.3.10': 'sha3-256',
  '2.16.840.1.101.3.4.3.11': 'sha3-384',
  '2.16.840.1.101.3.4.3.12': 'sha3-512',
  // DSA
  '1.2.840.10040.4.3': 'sha1',
  '2.16.840.1.101.3.4.3.1': 'sha224',
  '2.16.840.1.101.3.4.3.2': 'sha256',
  // Ed25519 and Ed448
  '1.3.101.112': null,
  '1.3.101.113': null,
  // As named in the parameters of RSA-PSS
  '1.3.14.3.2.26': 'sha1',
  '2.16.840.1.101.3.4.2.1': 'sha256',
  '2.16.840.1.101.3.4.2.2': 'sha384',
  '2.16.840.1.101.3.4.2.3': 'sha512',
  '2.16.840.1.101.3.4.2.4': 'sha224',
};

/** Whether the key of `issuer` made the signature. */
export function isSignedBy(
  { signature }: Signed,
  issuer: Certificate,
): boolean {
  const hash = hashOf(signature);
  const key = publicKeyOf(issuer);
  if (hash === undefined || !key) return false;
  const padding =
    signature.algorithm === RSA_PSS
      ? constants.RSA_PKCS1_PSS_PADDING
      : undefined;
  try {
    return verify(
      hash,
      signature.signedBytes,
      { key, padding },
      signature.value,
    );
  } catch {
    // The key is of another kind than the signature.
    return false;
  }
}

export function hasKnownAlgorithm({ signature }: Certificate): boolean {
  return hashOf(signature) !== undefined;
}

export function isSelfIssued(certificate: Certificate): boolean {
  return certificate.subjectKey === certificate.issuerKey;
}

/** What the JDK's default security policy refuses about `certificate`. */
export function findWeakness(certificate: Certificate): string | undefined {
  return hashOf(certificate.signature) === 'md5'
    ? 'is signed with MD5'
    : findKeyWeakness(certificate);
}

export function findKeyWeakness(certificate: Certificate): string | undefined {
  const bits = publicKeyOf(certificate)?.asymmetricKeyDetails?.modulusLength;
  return bits !== undefined && bits < MIN_MODULUS_BITS
    ? `has a key of only ${bits} bits`
    : undefined;
}

function hashOf({ algorithm, parameters }: Signed['signature']) {
  if (algorithm !== RSA_PSS) return HASHES[algorithm];
  if (!parameters) return undefined;
  return tryParse(() => {
    const [field] = childrenOf(readElement(Buffer.from(parameters)));
    if (field?.tag !== PSS_HASH_FIELD) return 'sha1';
    return HASHES[toDottedOid(childAt(childAt(field, 0), 0))];
  });
}

const publicKeys = new WeakMap<Certificate, KeyObject | undefined>();

// Importing a key takes longer than verifying with it.
function publicKeyOf(certificate: Certificate): KeyObject | undefined {
  if (!publicKeys.has(certificate)) {
    const { publicKey: key } = certificate;
    const imported = tryParse(() =>
      createPublicKey({ key, format: 'der', type: 'spki' }),
    );
    publicKeys.set(certificate, imported);
  }
  return publicKeys.get(certificate);
}
