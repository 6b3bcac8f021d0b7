import type { Command } from 'commander';
import { printJson, printLine } from '../output.ts';
import { addSourceOptions, withBoards, type SourceOptions } from '../source.ts';

interface AttemptsOptions extends SourceOptions {
  board?: string;
  index: boolean;
  json?: boolean;
}

export function addAttemptsCommand(program: Command): void {
  addSourceOptions(program.command('attempts'))
    .description('print the verdict on each failed login, and count them')
    .option('--board <name>', 'only this board')
    .option(
      '--no-index',
      "read the ledger alone, and not the board's local index",
    )
    .option('--json', 'one JSON object a line, without the counts')
    .action(attempts);
}

async function attempts(options: AttemptsOptions): Promise<void> {
  const { scanFailedAttempts } = await import('../../ledger/attempts.ts');
  const { findFailedAttempts } = await import('../board-index/use-index.ts');
  const { printAttempts } = await import('./print-attempts.ts');
  await withBoards(options, async (choose) => {
    for (const board of (await choose()).boards) {
      const found = options.index
        ? findFailedAttempts(options, board)
        : scanFailedAttempts(board);
      if (options.json) {
        for await (const attempt of found) await printJson(attempt);
      } else {
        await printLine(`Board ${board.name}`);
        await printAttempts(found);
      }
    }
  });
}
