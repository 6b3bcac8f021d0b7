import { BorshWriter } from '../core/statements/borsh.ts';
import type { SigningKey } from '../core/statements/keys.ts';
import { orEmpty, select, type Board } from './select.ts';
import { KEY_CHANGES } from './tables.ts';

const PREFIX = Buffer.from('electoral-log key change\0');
const MAX_KEY_CHANGES = 1000;

/** A board's step from one key to the next. Keys are as Sequent stores them. */
export interface KeyChange {
  id: number;
  old_key: string;
  new_key: string;
  /** The board's last row, and its last seal, before the change. */
  last_row: number;
  last_seal: number;
  /** In base64. Null if the old key was lost. */
  old_signature: string | null;
  new_signature: string;
}

export type KeyChangeTerms = Omit<KeyChange, 'old_signature' | 'new_signature'>;

/** What both keys sign. */
export function toKeyChangeText(board: string, terms: KeyChangeTerms): Buffer {
  const { id, old_key, new_key, last_row, last_seal } = terms;
  const fields = [board, id, old_key, new_key, last_row, last_seal];
  const writer = new BorshWriter().bytes(PREFIX);
  for (const field of fields) writer.string(String(field));
  return writer.finish();
}

export function readKeyChanges(board: Board): Promise<KeyChange[]> {
  const clauses = `ORDER BY id LIMIT ${MAX_KEY_CHANGES}`;
  return orEmpty(select<KeyChange>(board, KEY_CHANGES, clauses));
}

/** Whether `key` itself signed that it is the board's no more. */
export function hasHandedOver(
  board: string,
  change: KeyChange,
  { publicKey }: SigningKey,
): boolean {
  return (
    change.old_key === publicKey.base64 &&
    publicKey.verify(
      toKeyChangeText(board, change),
      Buffer.from(change.old_signature ?? '', 'base64'),
    )
  );
}
