// The hashes of RFC 6962, section 2.1.
import { hash } from 'node:crypto';

const HASH_BYTES = 32;

const LEAF_PREFIX = Buffer.of(0);
const NODE_PREFIX = Buffer.of(1);

export function sha256(...parts: Buffer[]): Buffer {
  return hash('sha256', Buffer.concat(parts), 'buffer');
}

export function hashLeaf(leaf: Buffer): Buffer {
  return sha256(LEAF_PREFIX, leaf);
}

export function hashChildren(left: Buffer, right: Buffer): Buffer {
  return sha256(NODE_PREFIX, left, right);
}

export function splitHashes(joined: Buffer): Buffer[] {
  return Array.from(
    { length: Math.floor(joined.length / HASH_BYTES) },
    (_, index) => joined.subarray(index * HASH_BYTES, (index + 1) * HASH_BYTES),
  );
}
