import { verifyBoard } from '../../audit/index.ts';
import { formatHead, formatPage } from '../../audit/exports/sealed-export.ts';
import { takeSnapshot } from '../../audit/seals/snapshot.ts';
import { toInsert } from '../../ledger/append.ts';
import { scan } from '../../ledger/select.ts';
import {
  columnsOf,
  FORMAT,
  JUDGED,
  RECEIPTS,
  REJUDGED,
  VERDICTS,
} from '../../ledger/tables.ts';
import { insertVerdicts } from '../../ledger/verdicts.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { boardKey, collect, loginEntry, rowOfVector } from '../support/rows.ts';
import { createTestBoard, pinned, verifyText } from './support.ts';

/** A row of this kind as Sequent signed it, with the board's key. */
export const sequentRow = (kind) =>
  rowOfVector(
    vectors.variants.findLast(({ columns }) => columns.statement_kind === kind),
  );

export const failure = (id, error = 'user_not_found') => ({ id, at: 1, error });

export const judge = (board, attempt, key = boardKey) =>
  insertVerdicts(board.writer, key, [attempt], () => undefined);

export const recordsOf = (board, table) => collect(scan(board, table));

export const insert = (board, table, ...rows) =>
  board.ledger.commit(board.name, [{ table, rows }]);

export function remove(board, table, key) {
  const sql = `DELETE FROM ${table.name} WHERE ${columnsOf(table)[0]} = @k`;
  return board.ledger.execute(board.name, sql, { k: key });
}

export function update(board, table, key, column, value) {
  const [keyColumn] = columnsOf(table);
  const sql = `UPDATE ${table.name} SET ${column} = @v WHERE ${keyColumn} = @k`;
  return board.ledger.execute(board.name, sql, { k: key, v: value });
}

/** Events of one row each, with their receipts. */
function toFormat1Inserts(entries, highestId) {
  const receipts = entries.map(({ id, workflowId, digest }, index) => ({
    event_id: id,
    workflow_id: workflowId,
    digest,
    first_row: highestId + index + 1,
    row_count: 1,
  }));
  return [{ table: RECEIPTS, rows: receipts }, toInsert(entries, highestId)];
}

/** A board with three events and a verdict, in the tables of format 1. */
export async function createFormat1Board(ledger) {
  const board = await createTestBoard(ledger);
  for (const table of [FORMAT, RECEIPTS, VERDICTS, JUDGED, REJUDGED]) {
    await ledger.createTable(board.name, table);
  }
  const entries = ['old-1', 'old-2', 'old-3'].map((id) => loginEntry(id));
  const verdict = { id: 1, time_ms: 1, verdict: 'other', first_event: 'old-2' };
  await ledger.commit(board.name, [
    { table: FORMAT, rows: [{ version: 1 }] },
    ...toFormat1Inserts(entries, 0),
    { table: JUDGED, rows: [{ event_id: 'old-2', paired: 0 }] },
    { table: VERDICTS, rows: [verdict] },
  ]);
  return board;
}

export async function exportWithSeals(board) {
  const { head, pages } = await takeSnapshot(board);
  return formatHead(head) + (await collect(pages)).map(formatPage).join('');
}

/** Each finding as its code and what it names, such as `unsealed verdicts 3`. */
export function namesOf({ findings }) {
  return findings.map(({ code, rows, table, message }) => {
    const subject = table
      ? message.split(':')[0]
      : [...new Set(rows)].join('-');
    return `${code} ${subject}`.trim();
  });
}

const LIVE_ONLY = ['revised', 'deleted', 'receipt-without-row'];

/** Verifies live and offline, which must find the same but for the history. */
export async function audit(board, options = {}) {
  const all = { ...pinned, ...options };
  const live = await verifyBoard(board, all);
  const offline = await verifyText(await exportWithSeals(board), all);
  const comparable = live.findings.filter(
    ({ code, rows }) =>
      !LIVE_ONLY.includes(code) && !(code === 'checkpoint-mismatch' && rows),
  );
  expect(namesOf(offline).sort()).toEqual(
    namesOf({ findings: comparable }).sort(),
  );
  return { ...offline, names: namesOf(offline), live: namesOf(live) };
}
