// `search` and `attempts` use a board's index where the help desk, a worker or
// another command has made one. They never make one, and without one they scan.

import type { RowFilter } from '../../audit/search/filter.ts';
import type { Candidates } from '../../audit/search/search.ts';
import {
  scanFailedAttempts,
  type FailedAttempt,
} from '../../ledger/attempts.ts';
import { messageOf } from '../../core/input/errors.ts';
import { LedgerError } from '../../ledger/ledger.ts';
import type { Board } from '../../ledger/select.ts';
import {
  openExistingIndex,
  readPosition,
  type IndexDatabase,
} from '../../board-index/database.ts';
import { readFailedAttempts } from '../../board-index/failed-attempts.ts';
import { findCandidates } from '../../board-index/search-texts.ts';
import { readSlice, type Slice } from '../../board-index/slices.ts';
import { printNote } from '../output.ts';
import type { SourceOptions } from '../source.ts';
import { sharedIndexPath } from './with-index.ts';

interface Snapshot {
  database: IndexDatabase;
  /** The first of what the ledger has beyond it. */
  unread: Slice;
}

function giveUp(board: Board, error: unknown): undefined {
  if (error instanceof LedgerError) throw error;
  printNote(`The index of ${board.name} is not used: ${messageOf(error)}`);
}

/** The index as it stands now, if it was made from this very ledger. */
async function openSnapshot(
  options: SourceOptions,
  board: Board,
): Promise<Snapshot | undefined> {
  const path = await sharedIndexPath(options, board);
  let database: IndexDatabase | undefined;
  try {
    database = openExistingIndex(path)?.exec('BEGIN');
    const unread =
      database && (await readSlice(board, readPosition(database), 1));
    if (database && unread) return { database, unread };
  } catch (error) {
    giveUp(board, error);
  }
  database?.close();
  return undefined;
}

export async function findInIndex(
  options: SourceOptions,
  board: Board,
  filter: RowFilter,
): Promise<Candidates | undefined> {
  const snapshot = await openSnapshot(options, board);
  if (!snapshot) return undefined;
  try {
    return findCandidates(
      snapshot.database,
      filter,
      snapshot.unread.from.row_id,
    );
  } catch (error) {
    return giveUp(board, error);
  } finally {
    snapshot.database.close();
  }
}

/** A later verdict or cause can change an earlier attempt, so the index must have all. */
export async function* findFailedAttempts(
  options: SourceOptions,
  board: Board,
): AsyncGenerator<FailedAttempt> {
  const snapshot = await openSnapshot(options, board);
  try {
    const isCurrent =
      snapshot?.unread.verdicts.length === 0 &&
      snapshot.unread.causes.length === 0;
    yield* isCurrent
      ? readFailedAttempts(snapshot.database, board)
      : scanFailedAttempts(board);
  } finally {
    snapshot?.database.close();
  }
}
