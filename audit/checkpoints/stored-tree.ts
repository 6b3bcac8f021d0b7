import { InputError } from '../../core/input/errors.ts';
import type { StoredCheckpoint } from '../../ledger/checkpoints.ts';
import { splitHashes } from '../tree/hashes.ts';
import type { Subtree } from '../tree/inclusion.ts';
import { MerkleTree } from '../tree/merkle-tree.ts';
import { parseCheckpoint, type Checkpoint } from './checkpoint.ts';

/** A subtree whose last leaf `stored` added, as a tree of its own. */
export function restoreSubtree(
  stored: StoredCheckpoint,
  { start, end }: Subtree,
): MerkleTree {
  const earlier = stored.first_row - 1;
  // The subtree's earlier leaves are the smallest parts of the frontier.
  const tree = new MerkleTree(
    Math.max(0, earlier - start),
    splitHashes(stored.frontier),
  );
  splitHashes(stored.leaves).forEach((leafHash, offset) => {
    const index = earlier + offset;
    if (index >= start && index < end) tree.add(index - start, leafHash);
  });
  return tree;
}

/** Undefined if the stored text is no longer a checkpoint. */
export function parseStoredNote(stored: {
  note: string;
}): Checkpoint | undefined {
  try {
    return parseCheckpoint(stored.note);
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}
