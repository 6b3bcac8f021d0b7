import type { Command } from 'commander';
import { addSourceOptions } from '../source.ts';
import type { CloseOptions } from './run-close.ts';
import type { EraseOptions } from './run-erase.ts';

export function addCloseCommands(program: Command): void {
  addSourceOptions(program.command('close'))
    .description('end an election: check its board, and write a signed archive')
    .requiredOption('--board <name>', 'the board')
    .requiredOption('--output <dir>', 'a new folder for the archive')
    .option(
      '--force',
      'close although something is open, which the statement then says',
    )
    .option('--language <code>', "the reports' language (default: en)")
    .option('--json', 'the result as one JSON object')
    .action(async (options: CloseOptions) => {
      const { runClose } = await import('./run-close.ts');
      await runClose(options);
    });
  addSourceOptions(program.command('erase'))
    .description("remove a closed board's personal data, and print a receipt")
    .requiredOption('--board <name>', 'the board')
    .requiredOption('--archive <dir>', 'the archive of its latest close')
    .option('--yes', 'erase; without it, only list')
    .action(async (options: EraseOptions) => {
      const { runErase } = await import('./run-erase.ts');
      await runErase(options);
    });
}
