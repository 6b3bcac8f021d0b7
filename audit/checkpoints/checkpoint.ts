// https://c2sp.org/tlog-checkpoint
import { InputError } from '../../core/input/errors.ts';
import type { ChainHead } from '../../ledger/seals/stored.ts';
import type { PublicKey, SigningKey } from '../../core/statements/keys.ts';
import {
  isSignedBy,
  parseNote,
  signNote,
  toCleanLines,
  type Note,
} from './note.ts';

export const COUNT_LINE = /^(0|[1-9]\d{0,14})$/;
export const HASH_LINE = /^[A-Za-z0-9+/]{43}=$/;
const SEALS_LINE = /^seals ([1-9]\d{0,14}) ([A-Za-z0-9+/]{43}=)$/;

/** A signed promise that a board's first `size` rows hash to `root`. */
export interface Checkpoint {
  /** `electoral-log/<board>`. */
  origin: string;
  /** The rows with ids from 1 to `size` are covered. */
  size: number;
  /** The root of the RFC 6962 tree over those rows. */
  root: Buffer;
  /** The board's last seal at the time, if it had one. */
  seals?: ChainHead;
  note: Note;
  /** Names it in findings, such as by its file. */
  label?: string;
}

export function toOrigin(board: string): string {
  return `electoral-log/${board}`;
}

export function signCheckpoint(
  { origin, size, root, seals }: Omit<Checkpoint, 'note'>,
  key: SigningKey,
): Checkpoint {
  const lines = [origin, size, root.toString('base64')];
  if (seals) lines.push(`seals ${seals.id} ${seals.hash.toString('base64')}`);
  const note = signNote(`${lines.join('\n')}\n`, origin, key);
  return { origin, size, root, ...(seals && { seals }), note };
}

/** Whether the checkpoint carries a valid signature by `key`. */
export function isCheckpointSignedBy(
  checkpoint: Checkpoint,
  key: PublicKey,
): boolean {
  return isSignedBy(checkpoint.note, checkpoint.origin, key);
}

/**
 * Reads what `electoral-log checkpoint` prints. It checks no signature.
 *
 * @param label Names the text in an error's message.
 * @throws InputError if the text is not a checkpoint.
 */
export function parseCheckpoint(
  text: string,
  label = 'the checkpoint',
): Checkpoint {
  return toCheckpoint(toCleanLines(text), label);
}

export function toCheckpoint(lines: string[], label: string): Checkpoint {
  const [origin = '', size = '', root = '', extension = ''] = lines;
  if (!COUNT_LINE.test(size) || !HASH_LINE.test(root)) {
    throw new InputError(
      `${label} does not start with a checkpoint's origin, size and root hash, as \`electoral-log checkpoint\` prints them without --json`,
    );
  }
  const [, id, hash] = SEALS_LINE.exec(extension) ?? [];
  return {
    origin,
    size: Number(size),
    root: Buffer.from(root, 'base64'),
    ...(hash && {
      seals: { id: Number(id), hash: Buffer.from(hash, 'base64') },
    }),
    note: parseNote(lines, label),
  };
}

export function requireCheckpointOf(board: string, { origin }: Checkpoint) {
  if (origin !== toOrigin(board)) {
    throw new InputError(
      `the checkpoint belongs to ${origin.slice(0, 150)}, not to board ${board}`,
    );
  }
}
