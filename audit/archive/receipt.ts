import { toSafeLine } from '../../core/input/terminal.ts';
import type { SigningKey } from '../../core/statements/keys.ts';
import { toOrigin } from '../checkpoints/checkpoint.ts';
import {
  formatNote,
  isSignedBy,
  parseNote,
  signNote,
  toCleanLines,
} from '../checkpoints/note.ts';
import { toPublicKey } from '../verify/key-lineage.ts';
import type { ClosingStatement } from './statement.ts';

export const RECEIPT_MARK = 'electoral-log erasure receipt';

const toReference = (digest: string) => `Closing statement: ${digest}`;

/** A signed note, which survives mail and editors as a checkpoint does. */
export function signReceipt(
  { board, digest }: { board: string; digest: string },
  lines: string[],
  key: SigningKey,
): string {
  const all = [RECEIPT_MARK, `Board: ${board}`, toReference(digest), ...lines];
  const text = all.map((line) => `${toSafeLine(line).trim()}\n`).join('');
  return formatNote(signNote(text, toOrigin(board), key));
}

/** Whether the statement's key signed it, for this very archive. */
export function isReceiptOf(
  text: string,
  { board, key }: ClosingStatement,
  digest: string,
): boolean {
  const lines = toCleanLines(text);
  const signer = toPublicKey(key);
  return (
    signer !== undefined &&
    isSignedBy(parseNote(lines, 'the receipt'), toOrigin(board), signer) &&
    lines[2] === toReference(digest)
  );
}
