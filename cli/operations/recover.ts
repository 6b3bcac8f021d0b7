import { Option, type Command } from 'commander';
import { addSourceOptions } from '../source.ts';
import type { RecoverCommandOptions } from './run-recover.ts';

export function addRecoverCommand(program: Command): void {
  addSourceOptions(program.command('recover'))
    .description(
      'store again what was lost, and judge rows that lack a verdict',
    )
    .option('--dry-run', 'only list them, and exit 1 if there are any')
    .addOption(
      new Option(
        '--accept-loss',
        'print the events that nothing can bring back, and stop reporting them',
      ).conflicts('dryRun'),
    )
    .option('--json', 'one JSON object a line')
    .action(async (options: RecoverCommandOptions) => {
      const { runRecover } = await import('./run-recover.ts');
      await runRecover(options);
    });
}
