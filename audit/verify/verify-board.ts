import { rowIdsOf, type Receipt } from '../../ledger/receipts.ts';
import type { Board } from '../../ledger/select.ts';
import { MESSAGES, RECEIPTS } from '../../ledger/tables.ts';
import type { StoredRow } from '../../core/statements/row.ts';
import { takeSnapshot } from '../seals/snapshot.ts';
import { nameChangedRows } from './changed-rows.ts';
import { checkHistory } from './history-check.ts';
import { IdSet } from './id-set.ts';
import { LogVerifier } from './log-verifier.ts';
import type { VerifyReport, VerifyOptions } from './report.ts';

/**
 * Verifies a live board: what `verifyFile` checks in an export with seals, and
 * also the ledger's history. What is written meanwhile is left for the next run.
 *
 * @throws InputError if a checkpoint in `options` is another board's.
 */
export async function verifyBoard(
  board: Board,
  options: VerifyOptions = {},
): Promise<VerifyReport> {
  const { head, highestRowId, pages } = await takeSnapshot(board);
  const verifier = new LogVerifier(options, head);
  const { findings, ids } = verifier;
  const orphans = new IdSet();

  async function collectOrphans(receipts: Receipt[]): Promise<void> {
    const absent = receipts.flatMap(rowIdsOf).filter((id) => !ids.has(id));
    if (absent.length === 0) return;
    // A receipt commits with its rows, so a new one is below this id.
    const highestNow = await board.ledger.highestRowId(board.name);
    for (const id of absent) {
      if (id > 0 && (id <= highestRowId || id > highestNow)) orphans.add(id);
    }
  }

  async function* watchPages() {
    for await (const page of pages) {
      yield page;
      const { table, records } = page;
      if (table === RECEIPTS) await collectOrphans(records as Receipt[]);
      if (table !== MESSAGES) continue;
      const done = Math.min((records.at(-1) as StoredRow).id, highestRowId);
      options.onProgress?.({ done, total: highestRowId });
    }
  }

  await verifier.addAll(watchPages());
  await checkHistory(board, highestRowId, verifier);
  for (const range of orphans.ranges()) {
    findings.add(
      'receipt-without-row',
      range,
      'absent, yet named by a receipt',
    );
  }
  const report = await verifier.finish(highestRowId);
  if (report.checkpoints.every(({ matches }) => matches)) return report;
  await nameChangedRows(board, highestRowId, findings);
  return { ...report, ...findings.summarize() };
}
