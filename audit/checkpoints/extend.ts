// Extends a board's Merkle tree over its new rows, and signs the new root as a
// checkpoint. Only the edge of the tree is read back, never the covered rows.
//
// It keeps true that each checkpoint extends the one before. What was stored is
// checked against its signature before it is built on, so whoever can edit the
// ledger cannot get a rewritten past signed.

import { setImmediate as yieldToOthers } from 'node:timers/promises';
import type { BoardWriter } from '../../ledger/board-writer.ts';
import {
  insertCheckpoints,
  type StoredCheckpoint,
} from '../../ledger/checkpoints.ts';
import { PAGE_SIZE } from '../../ledger/ledger.ts';
import { insertNote } from '../../ledger/notes.ts';
import type { ChainHead } from '../../ledger/seals/stored.ts';
import type { Board } from '../../ledger/select.ts';
import type { SigningKey } from '../../core/statements/keys.ts';
import { scanRows } from '../../ledger/rows.ts';
import { readKeysUpTo } from '../seals/change-key.ts';
import { makeUnsealedFinder } from '../seals/unsealed-rows.ts';
import { signCheckpoint, toOrigin } from './checkpoint.ts';
import { CheckpointRefusedError, resumeTree, type Latest } from './latest.ts';
import { EMPTY_LEAF_HASH, hashRow } from './leaf.ts';
import { formatNote } from './note.ts';

/**
 * Stores checkpoints for the rows after `latest`, one for each page, or else
 * signs the same tree with a later seal. Covered rows are never read again, so
 * a change to one stays visible.
 *
 * @returns The new rows that lack their seal. Undefined if another worker
 * extended the tree first.
 */
export async function extendCheckpoints(
  writer: BoardWriter,
  latest: Latest,
  target: { size: number; head: ChainHead },
  key: SigningKey,
): Promise<{ unsealed: number[] } | undefined> {
  const { board } = writer;
  const keys = await readKeysUpTo(board, key.publicKey);
  const tree = await resumeTree(board, latest, keys);
  const seals = target.head.id > 0 ? target.head : undefined;
  const sign = (size: number) => {
    const root = tree.root(size);
    if (!root) throw new Error('the tree lacks a leaf');
    const origin = toOrigin(board.name);
    const { note } = signCheckpoint({ origin, size, root, seals }, key);
    const public_key = key.publicKey.base64;
    return { time_ms: Date.now(), note: formatNote(note), public_key };
  };

  if (target.size === latest.size) {
    const note = { size: latest.size, ...sign(latest.size), witness: null };
    await writer.runExclusive(() => insertNote(board, note));
    return { unsealed: [] };
  }
  const checkpoints: StoredCheckpoint[] = [];
  const unsealed: number[] = [];
  const findUnsealed = seals && (await makeUnsealedFinder(board, keys));
  for (let after = latest.size; after < target.size; after += PAGE_SIZE) {
    const size = Math.min(after + PAGE_SIZE, target.size);
    const frontier = Buffer.concat(tree.frontier(after));
    const { rows, leaves } = await hashRows(board, after, size);
    if (findUnsealed) unsealed.push(...(await findUnsealed(rows)));
    leaves.forEach((leafHash, offset) => tree.add(after + offset, leafHash));
    checkpoints.push({
      first_row: after + 1,
      last_row: size,
      ...sign(size),
      frontier,
      leaves: Buffer.concat(leaves),
    });
    // SQLite answers at once, which would starve the bridge's heartbeats.
    await yieldToOthers();
  }
  const isStored = await writer.runExclusive(() =>
    insertCheckpoints(board, checkpoints),
  );
  return isStored ? { unsealed } : undefined;
}

async function hashRows(board: Board, after: number, upTo: number) {
  const { value: rows = [] } = await scanRows(board, after, upTo).next();
  // Read after the rows, so that no edit can fall between the two.
  const revised = await board.ledger.revisedRowIds(board.name, after, upTo);
  if (rows.length === 0 && revised.length === 0) {
    throw new CheckpointRefusedError(
      `the ids jump over ${after + 1} to ${upTo}`,
    );
  }
  const leaves = Array<Buffer>(upTo - after).fill(EMPTY_LEAF_HASH);
  for (const row of rows) leaves[row.id - after - 1] = hashRow(row);
  for (const id of revised) leaves[id - after - 1] = EMPTY_LEAF_HASH;
  return { rows, leaves };
}
