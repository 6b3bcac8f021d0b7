import { readFileSync, writeFileSync } from 'node:fs';
import type { DataDirectory } from '../../dev/data-directory.ts';
import type { Board } from '../../ledger/select.ts';
import { indexPath } from '../../board-index/database.ts';
import { isOpen } from '../../board-index/incidents/alarm.ts';
import { listLockedOut } from '../../board-index/locked-out.ts';
import { PublicKey } from '../../core/statements/keys.ts';
import { printLine } from '../output.ts';
import { makeReport } from '../board-index/report.ts';
import { printIncident, printLockedOut } from '../board-index/print.ts';
import { withIndex } from '../board-index/with-index.ts';

const VOTERS_SHOWN = 3;

const indexOf = (directory: DataDirectory, board: Board) =>
  indexPath(directory.at('help-desk'), board.name);

export async function printSection(title: string): Promise<void> {
  await printLine();
  await printLine(`== ${title}`);
}

export function hasOpenIncident(directory: DataDirectory, board: Board) {
  return withIndex(board, indexOf(directory, board), {}, (_, { incidents }) =>
    incidents.some(isOpen),
  );
}

/** The alarm, the list and the report, each under the command that gives it. */
export async function showIncident(directory: DataDirectory, board: Board) {
  await withIndex(
    board,
    indexOf(directory, board),
    {},
    async (index, alarm) => {
      for (const incident of alarm.incidents.filter(isOpen)) {
        const { id, lockedOut } = incident;
        await printSection('The alarm (electoral-log incidents)');
        await printIncident(board.name, incident);
        await printLine(
          `== The first of ${lockedOut} to call (electoral-log locked-out --incident ${id})`,
        );
        const list = index.query((database) => [
          ...listLockedOut(database, { incident: id }, { limit: VOTERS_SHOWN }),
        ]);
        for (const voter of list) await printLockedOut(voter);
      }
    },
  );
  const key = PublicKey.parse(readFileSync(directory.at('board.pub'), 'utf8'));
  const { page } = await makeReport(board, { publicKeys: [key] });
  writeFileSync(directory.at('report.html'), page);
  await printSection('The report for the commission (electoral-log report)');
  await printLine(directory.at('report.html'));
}
