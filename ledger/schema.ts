import { isLedgerError, LedgerError } from './ledger.ts';
import { orEmpty, select, type Board } from './select.ts';
import { FORMAT, MESSAGES, SEALED_TABLES, SEALS } from './tables.ts';

/** What a writer must know. Format 3 only adds a table, so format 2 may go on writing. */
export const FORMAT_VERSION = 2;

const OWN_TABLES = [
  SEALS,
  ...SEALED_TABLES.filter((table) => table !== MESSAGES && !table.fencedName),
];

/**
 * Adds our tables to a board, once Sequent has created its own, and brings it
 * to this format.
 */
export async function prepareBoard(board: Board): Promise<void> {
  const { ledger, name } = board;
  const existing = await ledger.listTables(name);
  if (!existing.includes(MESSAGES.name)) {
    throw new LedgerError(
      'board-missing',
      `board ${name} has no table ${MESSAGES.name} yet`,
    );
  }
  const versions = await readFormatVersions(board);
  requireKnownFormat(name, versions);
  for (const table of OWN_TABLES) {
    if (!existing.includes(table.name)) await ledger.createTable(name, table);
  }
  if (!versions.includes(FORMAT_VERSION)) await declareFormat(board);
}

/** Each format that the board has had, the newest first. */
async function readFormatVersions(board: Board): Promise<number[]> {
  const clauses = 'ORDER BY version DESC LIMIT 100';
  const rows = await orEmpty(
    select<{ version: number }>(board, FORMAT, clauses),
  );
  return rows.map(({ version }) => version);
}

function requireKnownFormat(board: string, [newest = 0]: number[]): void {
  if (newest > FORMAT_VERSION) {
    throw new LedgerError(
      'newer-format',
      `board ${board} has format ${newest}, and this release writes ${FORMAT_VERSION}: upgrade electoral-log`,
    );
  }
}

async function declareFormat({ ledger, name }: Board): Promise<void> {
  await ledger
    .commit(name, [{ table: FORMAT, rows: [{ version: FORMAT_VERSION }] }])
    .catch((error: unknown) => {
      // Another worker was first.
      if (!isLedgerError(error, 'duplicate-key')) throw error;
    });
}
