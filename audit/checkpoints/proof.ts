// https://c2sp.org/tlog-proof. The `extra` line holds the leaf.
import { InputError } from '../../core/input/errors.ts';
import {
  COUNT_LINE,
  HASH_LINE,
  toCheckpoint,
  type Checkpoint,
} from './checkpoint.ts';
import { fromLeaf, toLeaf, type LeafRow } from './leaf.ts';
import { formatNote, toCleanLines } from './note.ts';

export const PROOF_MARK = 'c2sp.org/tlog-proof@';
const FIRST_LINE = `${PROOF_MARK}v1`;
const EXTRA_LINE = /^extra ([A-Za-z0-9+/]+={0,2})$/;

/** Shows that a checkpoint covers one row, without the other rows. */
export interface Proof {
  row: LeafRow;
  /** The row's leaf, counted from 0. */
  index: number;
  /** The hashes from the leaf's sibling up to the root's child. */
  path: Buffer[];
  checkpoint: Checkpoint;
}

export type SignedPath = Pick<Proof, 'path' | 'checkpoint'>;

export function formatProof(proof: Proof): string {
  const extra = toLeaf(proof.row).toString('base64');
  return `${FIRST_LINE}\nextra ${extra}\nindex ${proof.index}\n${formatPath(proof)}`;
}

/** How each kind of proof ends: a hash a line, an empty line, the checkpoint. */
export function formatPath({ path, checkpoint }: SignedPath): string {
  const lines = path.map((hash) => hash.toString('base64'));
  return [...lines, '', formatNote(checkpoint.note)].join('\n');
}

/**
 * Reads what `electoral-log prove` prints. `verifyProof` checks it.
 *
 * @param label Names the text in an error's message.
 * @throws InputError if the text is not a proof of a row.
 */
export function parseProof(text: string, label = 'the proof'): Proof {
  const [first, extraLine = '', indexLine = '', ...rest] = toCleanLines(text);
  if (first !== FIRST_LINE) {
    throw new InputError(`${label} does not start with ${FIRST_LINE}`);
  }
  const leaf = EXTRA_LINE.exec(extraLine)?.[1] ?? '';
  const row = fromLeaf(Buffer.from(leaf, 'base64'));
  const index = /^index (.*)/.exec(indexLine)?.[1] ?? '';
  if (!row || !COUNT_LINE.test(index)) {
    throw new InputError(
      `${label} lacks a whole \`extra\` line with the row, or the \`index\` line after it: was a long line wrapped or cut?`,
    );
  }
  return { row, index: Number(index), ...parsePath(rest, label) };
}

export function parsePath(lines: string[], label: string): SignedPath {
  const end = lines.findIndex((line) => !HASH_LINE.test(line));
  if (end < 0) throw new InputError(`${label} ends before its checkpoint`);
  return {
    path: lines.slice(0, end).map((line) => Buffer.from(line, 'base64')),
    checkpoint: toCheckpoint(lines.slice(end), `the end of ${label}`),
  };
}
