import { createHash } from 'node:crypto';
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { scan, type Board } from '../select.ts';
import { isNumbered, SEALED_TABLES, type Table } from '../tables.ts';
import { hashRecord, type EarlierRun } from './record.ts';

/** Hashes all that a board holds, for its first seal. It reads the whole board. */
export async function hashEarlierRecords(board: Board): Promise<EarlierRun[]> {
  const runs: EarlierRun[] = [];
  for (const table of SEALED_TABLES) {
    for await (const run of hashTable(board, table)) runs.push(run);
  }
  return runs;
}

/** A numbered table gets a run for each page, so that a change can be placed. */
async function* hashTable(
  board: Board,
  table: Table,
): AsyncGenerator<EarlierRun> {
  let digest = createHash('sha256');
  let count = 0;
  const endRun = (lastId: number) => {
    const run = { table: table.name, lastId, count, hash: digest.digest() };
    [digest, count] = [createHash('sha256'), 0];
    return run;
  };
  const start = isNumbered(table) ? 0 : undefined;
  for await (const page of scan<{ id?: number }>(board, table, start)) {
    for (const record of page) digest.update(hashRecord(table, record));
    count += page.length;
    if (isNumbered(table)) yield endRun(page.at(-1)?.id ?? 0);
    // SQLite answers at once, which would starve the heartbeats.
    await yieldToOthers();
  }
  if (count > 0) yield endRun(0);
}
