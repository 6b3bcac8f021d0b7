// Signatures are most of the work, so they run on Node's thread pool, which
// `PublicKey.verify` does not use.
import { createPublicKey, verify, type KeyObject } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { SPKI_PREFIX } from '../../core/statements/keys.ts';

// In 9.2 each voter has a key, and OpenSSL reads a JWK much faster than DER.
const keys = new LRUCache<string, KeyObject>({
  max: 1000,
  memoMethod: (x) =>
    createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' }),
});

/** A message's 32 key bytes in the form that Sequent stores. */
export function toKeyText(rawKey: Buffer): string {
  return Buffer.concat([SPKI_PREFIX, rawKey]).toString('base64');
}

export function isValidSignature(
  rawKey: Buffer,
  data: Buffer,
  signature: Buffer,
): Promise<boolean> {
  const key = keys.memo(rawKey.toString('base64url'));
  return new Promise((resolve) =>
    verify(null, data, key, signature, (error, valid) =>
      resolve(!error && valid),
    ),
  );
}
