// Which keys are a board's, given some that are trusted and its key changes.
// Trust goes back from a new key to the one that it replaced, and forward only
// where the old key vouched, and only once.

import { toKeyChangeText, type KeyChange } from '../../ledger/key-changes.ts';
import { KeyError, PublicKey } from '../../core/statements/keys.ts';

export interface Lineage {
  /** As Sequent stores them. */
  keys: Set<string>;
  /** The changes that lead from one of those keys to the next. */
  accepted: KeyChange[];
}

/** Undefined for text that is no key. */
export function toPublicKey(text: string | null): PublicKey | undefined {
  try {
    return PublicKey.parse(text ?? '');
  } catch (error) {
    if (error instanceof KeyError) return undefined;
    throw error;
  }
}

export function isSignedByNewKey(board: string, change: KeyChange): boolean {
  return isSigned(board, change, change.new_key, change.new_signature);
}

export function isSignedByOldKey(board: string, change: KeyChange): boolean {
  return isSigned(board, change, change.old_key, change.old_signature);
}

function isSigned(
  board: string,
  change: KeyChange,
  key: string,
  signature: string | null,
): boolean {
  const text = toKeyChangeText(board, change);
  const bytes = Buffer.from(signature ?? '', 'base64');
  return toPublicKey(key)?.verify(text, bytes) ?? false;
}

export function traceLineage(
  board: string,
  changes: KeyChange[],
  trusted: string[],
): Lineage {
  const keys = new Set(trusted);
  const signed = changes.filter(
    (change) => isSignedByNewKey(board, change) && toPublicKey(change.old_key),
  );
  for (const { old_key, new_key } of signed.toReversed()) {
    if (keys.has(new_key)) keys.add(old_key);
  }
  const accepted: KeyChange[] = [];
  for (const change of signed) {
    const { old_key, new_key } = change;
    const isRetired = accepted.some((one) => one.old_key === old_key);
    if (!keys.has(old_key) || isRetired) continue;
    if (!keys.has(new_key) && !isSignedByOldKey(board, change)) continue;
    keys.add(new_key);
    accepted.push(change);
  }
  return { keys, accepted };
}
