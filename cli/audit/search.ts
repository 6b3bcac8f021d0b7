import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import type { LogEntry } from '../../audit/log-entries.ts';
import type { SearchCriteria } from '../../audit/search/filter.ts';
import { isLedgerError } from '../../ledger/ledger.ts';
import { printJson, printLine, printNote, printWarning } from '../output.ts';
import { addSourceOptions, withBoards, type SourceOptions } from '../source.ts';
import { parsePositiveInteger } from './arguments.ts';

const FOLLOW_INTERVAL_MS = 500;

interface SearchOptions extends SourceOptions, SearchCriteria {
  board?: string;
  limit?: number;
  follow?: boolean;
  index: boolean;
  json?: boolean;
}

export function addSearchCommand(program: Command): void {
  addSourceOptions(program.command('search'))
    .description('print the stored rows, oldest first')
    .option('--board <name>', 'only this board')
    .option('--type <type>', 'such as LOGIN, LOGIN_ERROR or CastVote')
    .option('--error <code>', "Keycloak's error, such as user_not_found")
    .option('--subject <text>', "part of the certificate's DN or readable name")
    .option('--issuer <text>', "part of the CA's name")
    .option('--user <id-or-name>', 'a whole user id or user name')
    .option('--since <time>', 'from this UTC day, or ISO 8601 time with a zone')
    .option('--until <time>', 'up to and including this day or time')
    .option('--limit <count>', 'stop after so many rows', parsePositiveInteger)
    .option('--follow', 'keep printing new rows, until Ctrl-C')
    .option('--no-index', "read every row, and not the board's local index")
    .option('--json', 'one JSON object a line')
    .action(search);
}

async function search(options: SearchOptions): Promise<void> {
  const { formatLogEntry } = await import('../../audit/log-entries.ts');
  const { RowFilter } = await import('../../audit/search/filter.ts');
  const { LogSearch } = await import('../../audit/search/search.ts');
  const names = await import('../../diagnosis/certificates/readable-name.ts');
  const signal = options.follow ? abortOnInterrupt() : undefined;
  const { findInIndex } = await import('../board-index/use-index.ts');
  const filter = new RowFilter(options, names);
  const finder = new LogSearch(
    filter,
    signal,
    options.index ? (board) => findInIndex(options, board, filter) : undefined,
    (board) =>
      printWarning(`board ${board} has gone back, and is printed again`),
  );

  await withBoards(options, async (choose) => {
    async function* findNew() {
      for (const board of (await choose()).boards) {
        if (!signal?.aborted) yield* finder.findNew(board);
      }
    }
    let count = 0;
    let board: string | undefined;
    for await (const entry of signal ? follow(findNew, signal) : findNew()) {
      if (options.json) await printJson(entry);
      else {
        if (entry.board !== board) await printLine(`Board ${entry.board}`);
        await printLine(formatLogEntry(entry));
      }
      board = entry.board;
      if (++count === options.limit) return;
    }
    if (count === 0 && !options.json && !signal) printNote('No rows found.');
  });
}

function abortOnInterrupt(): AbortSignal {
  const controller = new AbortController();
  // Once only: a second Ctrl-C ends the process even while a query hangs.
  for (const name of ['SIGINT', 'SIGTERM']) {
    process.once(name, () => controller.abort());
  }
  return controller.signal;
}

/** After a first pass that worked, it waits out a ledger that is down. */
async function* follow(
  findNew: () => AsyncGenerator<LogEntry>,
  signal: AbortSignal,
): AsyncGenerator<LogEntry> {
  let state: 'starting' | 'up' | 'down' = 'starting';
  while (!signal.aborted) {
    try {
      yield* findNew();
      state = 'up';
    } catch (error) {
      // Ctrl-C may have stopped a local ledger too.
      if (signal.aborted) return;
      if (state === 'starting' || !isLedgerError(error, 'unavailable')) {
        throw error;
      }
      if (state === 'up') printNote(`${error.message}; still trying`);
      state = 'down';
    }
    await sleep(FOLLOW_INTERVAL_MS, undefined, { signal }).catch(() => {});
  }
}
