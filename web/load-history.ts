import { findRows } from '../ledger/rows.ts';
import { summarizeRow } from '../core/statements/summary.ts';
import { withTimeout } from '../core/concurrency/waiting.ts';
import type { OpenBoard } from './boards.ts';
import {
  MAX_ATTEMPTS,
  readHistory,
  readStanding,
} from '../board-index/history.ts';
import type { Voter } from '../board-index/voters.ts';
import { PAGE_TIMEOUT_MS } from '../board-index/deadlines.ts';
import type { Site } from './site.ts';
import type { History } from './views/history.ts';

/** The attempts come from the index, and the text of their rows from the ledger. */
export async function loadHistory(
  { settings }: Site,
  board: OpenBoard,
  voter: Voter,
): Promise<History> {
  const found = board.index.query((index) =>
    readHistory(index, voter, MAX_ATTEMPTS + 1),
  );
  const standing = board.index.query((index) => readStanding(index, voter));
  const attempts = found.slice(0, MAX_ATTEMPTS);
  const ids = attempts.flatMap(({ rows }) => rows.map(({ row_id }) => row_id));
  const rows = await withTimeout(
    findRows(board, ids),
    PAGE_TIMEOUT_MS,
    '',
  ).catch(() => []);
  const texts = rows.map((row) => {
    const { type, body } = summarizeRow(row);
    return [row.id, `${type}: ${body}`] as const;
  });
  return {
    voter,
    standing,
    attempts,
    hasEarlier: found.length > MAX_ATTEMPTS,
    rowTexts: new Map(texts),
    temporal: settings.temporal,
  };
}
