import { isLedgerError } from './ledger.ts';
import { newestByWitness, recentNotes } from './notes.ts';
import { orEmpty, select, type Board } from './select.ts';
import type { Table } from './tables.ts';

/**
 * Append-only, and covered by the board's format version. The key is the first
 * new row, so that two workers cannot both extend one checkpoint.
 */
export const CHECKPOINTS: Table = {
  name: 'electoral_log_checkpoints',
  columns: {
    first_row: 'INTEGER',
    last_row: 'INTEGER',
    time_ms: 'INTEGER',
    note: 'VARCHAR',
    public_key: 'VARCHAR',
    frontier: 'BLOB',
    leaves: 'BLOB',
  },
};

/** A checkpoint, with what it added to the tree of the one before. */
export interface StoredCheckpoint {
  first_row: number;
  last_row: number;
  time_ms: number;
  note: string;
  /** The signer's key, as Sequent stores it. */
  public_key: string;
  /** The hashes of the full subtrees before `first_row`, smallest first. */
  frontier: Buffer;
  /** The leaf hashes from `first_row` to `last_row`. */
  leaves: Buffer;
}

export interface LatestCheckpoint {
  /** The rows with ids from 1 to `size` are covered. */
  size: number;
  /** When it was signed. The signature does not cover this. */
  time: Date;
  /** The signed note, with the cosignatures that it has so far. */
  text: string;
  /** The key that it claims to be signed with, as Sequent stores it. */
  publicKey: string;
}

/** Far more than one checkpoint's cosignatures. */
const NOTES_READ = 100;

export async function latestCheckpoint(
  board: Board,
): Promise<LatestCheckpoint | undefined> {
  const stored = await findCheckpoint(board);
  if (!stored) return undefined;
  const notes = (await recentNotes(board, NOTES_READ)).filter(
    ({ size }) => size === stored.last_row,
  );
  const own = notes.find(({ witness }) => witness === null) ?? stored;
  const cosignatures = newestByWitness(
    notes.filter(({ note }) => note.startsWith(own.note)),
  ).map(({ note }) => note.slice(own.note.length));
  return {
    size: stored.last_row,
    time: new Date(own.time_ms),
    text: own.note + cosignatures.join(''),
    publicKey: own.public_key,
  };
}

/** The last checkpoint that starts at or before `rowId`; by default, the latest. */
export async function findCheckpoint(
  board: Board,
  rowId = Number.MAX_SAFE_INTEGER,
): Promise<StoredCheckpoint | undefined> {
  const clauses = 'WHERE first_row <= @rowid ORDER BY first_row DESC LIMIT 1';
  const [found] = await orEmpty(
    select<StoredCheckpoint>(board, CHECKPOINTS, clauses, { rowid: rowId }),
  );
  // A value that someone set to NULL must fail a check, not crash it.
  return found && { ...found, note: found.note ?? '' };
}

/** Stores all or none. False if another worker extended the tree first. */
export async function insertCheckpoints(
  { ledger, name }: Board,
  checkpoints: StoredCheckpoint[],
): Promise<boolean> {
  if (checkpoints[0]?.first_row === 1) {
    await ledger.createTable(name, CHECKPOINTS);
  }
  try {
    await ledger.commit(name, [{ table: CHECKPOINTS, rows: checkpoints }]);
    return true;
  } catch (error) {
    if (isLedgerError(error, 'duplicate-key')) return false;
    throw error;
  }
}
