import { InputError } from '../../core/input/errors.ts';
import type { BoardIndex } from '../../board-index/board-index.ts';
import { describeDoubt } from '../../board-index/incidents/describe.ts';
import {
  toLockedOutCsv,
  toLockedOutRecord,
} from '../../board-index/locked-out-csv.ts';
import { countOf } from '../../core/words/words.ts';
import {
  hasEveryStoredRow,
  type Alarm,
} from '../../board-index/incidents/alarm.ts';
import {
  countLockedOut,
  listLockedOut,
  type LockedOutFilter,
} from '../../board-index/locked-out.ts';
import { printText } from '../audit/print-text.ts';
import { printJson, printNote, printWarning } from '../output.ts';
import { withBoards, type SourceOptions } from '../source.ts';
import { printLockedOut } from './print.ts';
import { loadPipeline, sharedIndexPath, withIndex } from './with-index.ts';

interface LockedOutOptions extends SourceOptions, LockedOutFilter {
  board?: string;
  verdict?: string;
  csv?: boolean;
  json?: boolean;
}

export async function run(options: LockedOutOptions): Promise<void> {
  await withBoards(options, async (choose) => {
    const boards = (await choose()).boards.filter(({ isErased }) => !isErased);
    const [board] = boards;
    if (!board) throw new InputError('the ledger shows no board');
    if (boards.length > 1) {
      const names = boards.map(({ name }) => name).join(', ');
      throw new InputError(`choose a board with --board: ${names}`);
    }
    await withIndex(
      board,
      await sharedIndexPath(options, board),
      await loadPipeline(options),
      (index, alarm) => printList(options, index, alarm),
    );
  });
}

async function printList(
  options: LockedOutOptions,
  index: BoardIndex,
  alarm: Alarm,
): Promise<void> {
  const { verdict: outcome, cause, ca, incident } = options;
  const doubt = describeDoubt(alarm);
  if (doubt && !hasEveryStoredRow(alarm)) throw new InputError(doubt);
  if (doubt) printWarning(`the list is incomplete, since ${doubt}`);
  if (
    incident !== undefined &&
    !alarm.incidents.some(({ id }) => id === incident)
  ) {
    throw new InputError(`this board has no incident ${incident}`);
  }

  const filter = { outcome, cause, ca, incident };
  const totals = index.query((database) => countLockedOut(database, filter));
  const voters = index.query((database) => listLockedOut(database, filter));
  if (options.csv) {
    for (const line of toLockedOutCsv(voters)) await printText(line);
  } else {
    for (const voter of voters) {
      await (options.json
        ? printJson(toLockedOutRecord(voter))
        : printLockedOut(voter));
    }
  }
  const reasons = totals.byReason.map(
    (each) => `${each.total} ${each.cause ?? each.outcome}`,
  );
  printNote(
    `${countOf(totals.total, 'voter')} locked out${reasons.length > 0 ? `: ${reasons.join(', ')}` : ''}.`,
  );
}
