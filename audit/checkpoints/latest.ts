import {
  findCheckpoint,
  latestCheckpoint,
  type StoredCheckpoint,
} from '../../ledger/checkpoints.ts';
import { hashSeal } from '../../ledger/seals/record.ts';
import { findSeal } from '../../ledger/seals/stored.ts';
import type { Board } from '../../ledger/select.ts';
import type { PublicKey } from '../../core/statements/keys.ts';
import { MerkleTree } from '../tree/merkle-tree.ts';
import {
  isCheckpointSignedBy,
  toOrigin,
  type Checkpoint,
} from './checkpoint.ts';
import { parseStoredNote, restoreSubtree } from './stored-tree.ts';

/** The board is in a state that no new checkpoint may vouch for. */
export class CheckpointRefusedError extends Error {
  override name = 'CheckpointRefusedError';
}

/** A board's latest checkpoint as stored. Nothing in it is checked yet. */
export interface Latest {
  size: number;
  /** The last seal that it covers, or 0. */
  sealId: number;
  stored?: StoredCheckpoint;
  signed?: Checkpoint;
}

export async function readLatest(board: Board): Promise<Latest> {
  const stored = await findCheckpoint(board);
  const latest = stored && (await latestCheckpoint(board));
  if (!stored || !latest) return { size: 0, sealId: 0 };
  // Another worker extended the tree between the two reads.
  if (latest.size !== stored.last_row) return readLatest(board);
  const signed = parseStoredNote({ note: latest.text });
  return { size: latest.size, sealId: signed?.seals?.id ?? 0, stored, signed };
}

/**
 * The tree of the latest checkpoint. Whoever can edit rows can edit the stored
 * hashes and cut the seals, so both are held to its signature.
 *
 * @param keys The board's key, and those that it took over from.
 */
export async function resumeTree(
  board: Board,
  { stored, signed }: Latest,
  keys: PublicKey[],
): Promise<MerkleTree> {
  if (!stored) return new MerkleTree();
  if (
    signed?.origin !== toOrigin(board.name) ||
    !keys.some((key) => isCheckpointSignedBy(signed, key))
  ) {
    throw new CheckpointRefusedError(
      "the latest checkpoint is not signed with the board's key. If that key is new, run `electoral-log change-key`",
    );
  }
  const tree = restoreSubtree(stored, { start: 0, end: signed.size });
  if (
    signed.size !== stored.last_row ||
    !tree.root(signed.size)?.equals(signed.root)
  ) {
    throw new CheckpointRefusedError(
      'the hashes stored with the latest checkpoint were changed',
    );
  }
  const seal = signed.seals && (await findSeal(board, signed.seals.id));
  if (signed.seals && !(seal && hashSeal(seal).equals(signed.seals.hash))) {
    throw new CheckpointRefusedError(
      `seal ${signed.seals.id}, which the latest checkpoint covers, was deleted or changed`,
    );
  }
  return tree;
}
