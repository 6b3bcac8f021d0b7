import type { Command } from 'commander';
import { realmOption } from '../options.ts';
import { addSourceOptions } from '../source.ts';
import type { CompareFlags } from './run.ts';

export function addCompareCommand(program: Command): void {
  addSourceOptions(program.command('compare'))
    .description("hold a board against Keycloak's own stored events")
    .argument(
      '[file...]',
      "saved events, as arrays or JSON Lines; - for stdin (default: ask Keycloak's admin API)",
    )
    .requiredOption('--board <name>', 'the board')
    .option(
      '--add-missing',
      'store the events that the log lacks, marked as recovered',
    )
    .addOption(realmOption())
    .option('--json', 'one JSON object a line')
    .action(async (files: string[], flags: CompareFlags) => {
      const { runCompare } = await import('./run.ts');
      await runCompare(files, flags);
    });
}
