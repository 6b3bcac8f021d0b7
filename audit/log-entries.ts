import { receiptsOfRows } from '../ledger/receipts.ts';
import { scanRows } from '../ledger/rows.ts';
import type { Board } from '../ledger/select.ts';
import type { StoredRow } from '../core/statements/row.ts';
import { summarizeRow } from '../core/statements/summary.ts';

/** A row as `search --json` prints it. */
export interface LogEntry {
  board: string;
  id: number;
  type: string;
  body: string;
  user_id: string | null;
  username: string | null;
  /** The statement's time, in ISO 8601. */
  time: string;
  /** Null for a row that Windmill wrote. */
  workflow_id: string | null;
  event_id: string | null;
}

export function toIsoTime(seconds: number): string {
  const date = new Date(seconds * 1000);
  return Number.isNaN(date.getTime())
    ? String(seconds)
    : date.toISOString().replace('.000', '');
}

/** Joins rows, in the order of their ids, with their receipts. */
export async function toLogEntries(
  board: Board,
  rows: StoredRow[],
): Promise<LogEntry[]> {
  const receipts = await receiptsOfRows(
    board,
    rows[0]?.id ?? 0,
    rows.at(-1)?.id ?? 0,
  );
  return rows.map((row) => ({
    board: board.name,
    id: row.id,
    ...summarizeRow(row),
    user_id: row.user_id,
    username: row.username,
    time: toIsoTime(row.statement_timestamp),
    workflow_id: receipts.get(row.id)?.workflow_id ?? null,
    event_id: receipts.get(row.id)?.event_id ?? null,
  }));
}

export async function* scanLogEntries(
  board: Board,
  afterId = 0,
): AsyncGenerator<LogEntry> {
  for await (const rows of scanRows(board, afterId)) {
    yield* await toLogEntries(board, rows);
  }
}

export function formatLogEntry({ id, time, type, body }: LogEntry): string {
  return `${String(id).padStart(6)}  ${time}  ${type}: ${body}`;
}
