import { orEmpty, select, type Board } from './select.ts';
import type { Table } from './tables.ts';

/**
 * Further signed notes for trees that the checkpoints' table holds: with a later
 * seal or key, or with a witness's cosignature. Each proves itself.
 */
export const NOTES: Table = {
  name: 'electoral_log_notes',
  columns: {
    id: 'INTEGER',
    size: 'INTEGER',
    time_ms: 'INTEGER',
    note: 'VARCHAR',
    public_key: 'VARCHAR',
    witness: 'VARCHAR',
  },
};

export interface StoredNote {
  size: number;
  time_ms: number;
  note: string;
  /** The board's key, as Sequent stores it. */
  public_key: string;
  /** The name of the witness whose signature is the note's last. */
  witness: string | null;
}

/** The newest first. */
export async function recentNotes(
  board: Board,
  limit: number,
): Promise<(StoredNote & { id: number })[]> {
  const found = await orEmpty(
    select<StoredNote & { id: number }>(
      board,
      NOTES,
      `ORDER BY id DESC LIMIT ${limit}`,
    ),
  );
  // A value that someone set to NULL must fail a check, not crash it.
  return found.map((stored) => ({ ...stored, note: stored.note ?? '' }));
}

/** Of notes that come newest first, each witness's newest. */
export function newestByWitness(notes: StoredNote[]): StoredNote[] {
  const cosigned = notes.filter(({ witness }) => witness !== null).reverse();
  return [...new Map(cosigned.map((note) => [note.witness, note])).values()];
}

export async function insertNote(
  board: Board,
  note: StoredNote,
): Promise<void> {
  const { ledger, name } = board;
  const [newest] = await recentNotes(board, 1);
  if (!newest) await ledger.createTable(name, NOTES);
  const id = (newest?.id ?? 0) + 1;
  await ledger.commit(name, [{ table: NOTES, rows: [{ ...note, id }] }]);
}
