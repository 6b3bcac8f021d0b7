import { InputError } from '../../core/input/errors.ts';
import { findCheckpoint } from '../../ledger/checkpoints.ts';
import type { Board } from '../../ledger/select.ts';
import { findRows } from '../../ledger/rows.ts';
import { consistencySubtrees, isConsistent } from '../tree/consistency.ts';
import {
  isIncluded,
  siblingSubtrees,
  type Subtree,
} from '../tree/inclusion.ts';
import { requireCheckpointOf, type Checkpoint } from './checkpoint.ts';
import type { ConsistencyProof } from './consistency-proof.ts';
import { hashRow } from './leaf.ts';
import type { Proof } from './proof.ts';
import { restoreSubtree } from './stored-tree.ts';

/**
 * Proves a row from the stored hashes, in a few reads, whatever became of the
 * other rows. Undefined if the row is gone, or is not what was covered.
 */
export async function proveRow(
  board: Board,
  id: number,
  checkpoint: Checkpoint,
): Promise<Proof | undefined> {
  requireCheckpointOf(board.name, checkpoint);
  if (id > checkpoint.size) {
    const exists = id <= (await board.ledger.highestRowId(board.name));
    throw new InputError(
      exists
        ? `the checkpoint ends at row ${checkpoint.size}: row ${id} needs a later one`
        : `board ${board.name} has no row ${id}`,
    );
  }
  const index = id - 1;
  const [row] = await findRows(board, [id]);
  if (!row) return undefined;
  const subtrees = siblingSubtrees(index, checkpoint.size);
  const path = await hashSubtrees(board, subtrees);
  return path && isIncluded(hashRow(row), index, path, checkpoint)
    ? { row, index, path, checkpoint }
    : undefined;
}

/** Proves that `checkpoint` only adds rows to `from`. Undefined if it does not. */
export async function proveConsistency(
  board: Board,
  from: Checkpoint,
  checkpoint: Checkpoint,
): Promise<ConsistencyProof | undefined> {
  requireCheckpointOf(board.name, from);
  requireCheckpointOf(board.name, checkpoint);
  const subtrees = consistencySubtrees(from.size, checkpoint.size);
  const path = await hashSubtrees(board, subtrees);
  return path && isConsistent(from, checkpoint, path)
    ? { from, path, checkpoint }
    : undefined;
}

/** From the stored hashes. Undefined if they lack one. */
export async function hashSubtrees(
  board: Board,
  subtrees: Subtree[],
): Promise<Buffer[] | undefined> {
  const hashes: Buffer[] = [];
  for (const subtree of subtrees) {
    const stored = await findCheckpoint(board, subtree.end);
    const size = subtree.end - subtree.start;
    const hash = stored && restoreSubtree(stored, subtree).root(size);
    if (!hash) return undefined;
    hashes.push(hash);
  }
  return hashes;
}
