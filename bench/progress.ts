import { setTimeout as sleep } from 'node:timers/promises';
import { scanRows } from '../ledger/rows.ts';
import { orEmpty, scan, select, type Board } from '../ledger/select.ts';
import { REJUDGED, VERDICTS } from '../ledger/tables.ts';
import { scanVerdicts, type StoredVerdict } from '../ledger/verdicts.ts';
import { failedLoginsIn } from './events.ts';

const STALL_MS = 120_000;

async function sumOver(
  boards: Board[],
  read: (board: Board) => Promise<number>,
) {
  let sum = 0;
  for (const board of boards) sum += await read(board);
  return sum;
}

/** A pair that came apart leaves a lone verdict behind, which is replaced. */
async function countVerdicts(board: Board): Promise<number> {
  const [last] = await orEmpty(
    select<StoredVerdict>(board, VERDICTS, 'ORDER BY id DESC LIMIT 1'),
  );
  const replaced = await countPages(scan(board, REJUDGED, ''));
  return (last?.id ?? 0) - replaced;
}

async function awaitCount(read: () => Promise<number>, count: number) {
  let [last, changedAt] = [0, Date.now()];
  for (let now = await read(); now < count; now = await read()) {
    if (now > last) [last, changedAt] = [now, Date.now()];
    if (Date.now() - changedAt > STALL_MS) {
      throw new Error(`the pipeline stalled at ${now} of ${count}`);
    }
    // Asking costs the ledger time too, so ask often only near the end.
    await sleep(Math.min(1000, Math.max(50, (count - now) / 8)));
  }
}

/** Resolves when the ledger holds the rows and verdicts of `count` events. */
export async function awaitStored(
  boards: Board[],
  count: number,
  onRows: (rows: number) => void = () => undefined,
): Promise<void> {
  const readRows = async () => {
    const rows = await sumOver(boards, (b) => b.ledger.highestRowId(b.name));
    onRows(rows);
    return rows;
  };
  await awaitCount(readRows, count);
  const readVerdicts = () => sumOver(boards, countVerdicts);
  await awaitCount(readVerdicts, failedLoginsIn(count));
}

async function countPages(pages: AsyncIterable<unknown[]>): Promise<number> {
  let count = 0;
  for await (const page of pages) count += page.length;
  return count;
}

/** Reads everything back, and fails unless it is there exactly once. */
export async function checkStored(boards: Board[], count: number) {
  const expected = [count, failedLoginsIn(count)].join(' and ');
  const found = [
    await sumOver(boards, (board) => countPages(scanRows(board))),
    await sumOver(boards, (board) => countPages(scanVerdicts(board))),
  ].join(' and ');
  if (found !== expected) {
    throw new Error(`expected ${expected} rows and verdicts, found ${found}`);
  }
}
