import { hashLeaf } from '../tree/hashes.ts';

const ID_BYTES = 8;

/** What a leaf covers. Row N is leaf N - 1. */
export interface LeafRow {
  id: number;
  message: Buffer;
}

/** Stands for a row that was already deleted or edited when it was covered. */
export const EMPTY_LEAF_HASH = hashLeaf(Buffer.alloc(0));

export function toLeaf({ id, message }: LeafRow): Buffer {
  const leaf = Buffer.allocUnsafe(ID_BYTES + message.length);
  leaf.writeBigUInt64BE(BigInt(id));
  message.copy(leaf, ID_BYTES);
  return leaf;
}

export function fromLeaf(leaf: Buffer): LeafRow | undefined {
  if (leaf.length < ID_BYTES) return undefined;
  const id = Number(leaf.readBigUInt64BE());
  return Number.isSafeInteger(id)
    ? { id, message: leaf.subarray(ID_BYTES) }
    : undefined;
}

export function hashRow(row: LeafRow): Buffer {
  return hashLeaf(toLeaf(row));
}
