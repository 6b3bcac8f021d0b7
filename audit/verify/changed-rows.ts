import {
  CHECKPOINTS,
  type StoredCheckpoint,
} from '../../ledger/checkpoints.ts';
import { scan, type Board } from '../../ledger/select.ts';
import { scanRows } from '../../ledger/rows.ts';
import { EMPTY_LEAF_HASH, hashRow } from '../checkpoints/leaf.ts';
import { splitHashes } from '../tree/hashes.ts';
import type { Findings } from './findings.ts';

/** A root only shows that some row changed. The stored leaves show which. */
export async function nameChangedRows(
  board: Board,
  upTo: number,
  findings: Findings,
): Promise<void> {
  const range = { upTo, pageSize: 100 };
  for await (const page of scan<StoredCheckpoint>(
    board,
    CHECKPOINTS,
    0,
    range,
  )) {
    for (const { first_row, last_row, leaves } of page) {
      const hashes = splitHashes(leaves);
      const lastId = Math.min(last_row, first_row + hashes.length - 1, upTo);
      for await (const rows of scanRows(board, first_row - 1, lastId)) {
        for (const row of rows) {
          const stored = hashes[row.id - first_row];
          if (!stored || stored.equals(hashRow(row))) continue;
          findings.addRow(
            'checkpoint-mismatch',
            row.id,
            stored.equals(EMPTY_LEAF_HASH)
              ? 'it was changed or missing before a checkpoint covered it'
              : 'it changed after a checkpoint covered it',
          );
        }
      }
    }
  }
}
