// Samples the rows that Sequent has written to a board, in a time that does not
// grow with the board.

import type { StoredRow } from '../../core/statements/row.ts';
import { summarizeRow } from '../../core/statements/summary.ts';
import { receiptsOfRows } from '../../ledger/receipts.ts';
import { scanRows } from '../../ledger/rows.ts';
import { select, type Board } from '../../ledger/select.ts';
import { MESSAGES } from '../../ledger/tables.ts';

const NEWEST_ROW_COUNT = 2_000;
const ROWS_PER_TYPE = 20;
/** Sequent 10.0 has 29 kinds. */
const MAX_KIND_COUNT = 100;
/** One of Sequent's indexes, so no query scans the table. */
const INDEX_COLUMNS = ['statement_kind', 'user_id', 'ballot_id', 'election_id'];

const orderByIndex = (direction: 'ASC' | 'DESC') =>
  `ORDER BY ${INDEX_COLUMNS.map((column) => `${column} ${direction}`).join(', ')}`;

/** Reads both ends of each `statement_kind` in the index. Failures without a user sort last. */
async function readRowsOfEachKind(board: Board): Promise<StoredRow[]> {
  const rows: StoredRow[] = [];
  for (let kind = '', count = 0; count < MAX_KIND_COUNT; count++) {
    const [next] = await select<StoredRow>(
      board,
      MESSAGES,
      `WHERE statement_kind >= @kind ${orderByIndex('ASC')} LIMIT 1`,
      // immudb reads through all the equal keys for `>`. No kind has a control character.
      { kind: `${kind}\x01` },
    );
    if (!next) break;
    kind = next.statement_kind;
    for (const direction of ['ASC', 'DESC'] as const) {
      const clauses = `WHERE statement_kind = @kind ${orderByIndex(direction)} LIMIT ${ROWS_PER_TYPE}`;
      rows.push(
        ...(await select<StoredRow>(board, MESSAGES, clauses, { kind })),
      );
    }
  }
  return rows;
}

/**
 * Returns rows of each kind on `board`, and of each Keycloak event type among its
 * newest rows, newest first. It leaves out the rows that this service wrote.
 */
export async function sampleSequentRows(board: Board): Promise<StoredRow[]> {
  const lastId = await board.ledger.highestRowId(board.name);
  const afterId = Math.max(0, lastId - NEWEST_ROW_COUNT);
  const receipts = await receiptsOfRows(board, afterId + 1, lastId);
  const rowsByType = new Map<string, StoredRow[]>();
  for await (const page of scanRows(board, afterId, lastId)) {
    for (const row of page.filter(({ id }) => !receipts.has(id))) {
      const type = `${row.statement_kind} ${row.version} ${summarizeRow(row).type}`;
      const newest = rowsByType.get(type)?.slice(1 - ROWS_PER_TYPE) ?? [];
      rowsByType.set(type, [...newest, row]);
    }
  }
  const sample = new Map(
    [...rowsByType.values()].flat().map((row) => [row.id, row]),
  );
  for (const row of await readRowsOfEachKind(board)) {
    if (row.id > lastId || sample.has(row.id)) continue;
    const own =
      row.id > afterId ? receipts : await receiptsOfRows(board, row.id, row.id);
    if (!own.has(row.id)) sample.set(row.id, row);
  }
  return [...sample.values()].sort((a, b) => b.id - a.id);
}
