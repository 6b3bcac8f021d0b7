import { ApplicationFailure } from '@temporalio/common';
import { parseCheckpoint } from '../audit/checkpoints/checkpoint.ts';
import { findCosignature } from '../audit/checkpoints/cosignature.ts';
import { formatNote } from '../audit/checkpoints/note.ts';
import {
  addCheckpoint,
  ForkError,
  type Witness,
} from '../audit/witnesses/add-checkpoint.ts';
import { messageOf } from '../core/input/errors.ts';
import type { BoardWriter } from '../ledger/board-writer.ts';
import { latestCheckpoint } from '../ledger/checkpoints.ts';
import { isLedgerError } from '../ledger/ledger.ts';
import { insertNote } from '../ledger/notes.ts';
import type { Board } from '../ledger/select.ts';

export interface CosignActivities {
  cosign(board: string, witness: string): Promise<void>;
}

/** The board's latest checkpoint, and the witnesses that have yet to cosign it. */
export async function findMissingCosignatures(board: Board, all: Witness[]) {
  const latest = all.length > 0 ? await latestCheckpoint(board) : undefined;
  const note = latest && parseCheckpoint(latest.text).note;
  const missing = all.filter(
    (witness) => note && !(findCosignature(note, witness) instanceof Date),
  );
  return { latest, missing };
}

async function storeCosignature(
  writer: BoardWriter,
  witness: Witness,
): Promise<void> {
  const { board } = writer;
  const { latest, missing } = await findMissingCosignatures(board, [witness]);
  if (!latest) throw new Error('the board has no checkpoint');
  if (missing.length === 0) return;
  const { note, ...tree } = parseCheckpoint(latest.text);
  const own = { ...note, signatures: note.signatures.slice(0, 1) };
  // The witness answers a wrong size with the one that it cosigned last.
  const cosigned = await addCheckpoint(
    board,
    { ...tree, note: own },
    witness,
    0,
  );
  const stored = {
    size: tree.size,
    time_ms: Date.now(),
    note: formatNote(cosigned),
    public_key: latest.publicKey,
    witness: witness.name,
  };
  await writer.runExclusive(() => insertNote(board, stored));
}

/** The activity. A witness that is no longer set, or an unloaded board, ends the asking. */
export async function cosign(writer: BoardWriter, witness?: Witness) {
  try {
    if (witness) await storeCosignature(writer, witness);
  } catch (error) {
    if (isLedgerError(error, 'board-missing')) return;
    throw ApplicationFailure.retryable(
      messageOf((error as Error).cause ?? error),
      error instanceof ForkError ? 'fork' : 'failed',
    );
  }
}
