import { Option, type Command } from 'commander';
import { ACTIONS } from '../../web/access/actions.ts';
import { lazily, wholeNumber } from '../options.ts';
import { addSourceOptions } from '../source.ts';
import { stopOnSignals } from '../stop-signal.ts';
import type { WebOptions } from './run-web.ts';

export function addWebCommand(program: Command): void {
  addSourceOptions(program.command('web'))
    .description('serve the read-only site for the help desk')
    .option(
      '--host <address>',
      'any but loopback needs a token or OpenID Connect (default: 127.0.0.1)',
    )
    .option('--port <n>', '0 takes a free one (default: 8234)', wholeNumber)
    .action(async (options: WebOptions) => {
      const { signal } = stopOnSignals();
      const { runWeb } = await import('./run-web.ts');
      await runWeb(options, signal);
    });

  addSourceOptions(program.command('access-record'))
    .description(
      'print who searched for, opened or exported what on the help desk',
    )
    .argument(
      '[file]',
      'a copy of the record (default: the one that `web` writes)',
    )
    .option(
      '--staff <name>',
      "a member of staff's whole user name or account id",
    )
    .option(
      '--voter <text>',
      "a voter's name or id, as the site's search takes it",
    )
    .addOption(new Option('--action <action>', 'only this').choices(ACTIONS))
    .option('--board <name>', 'only this board')
    .option('--since <time>', 'from this UTC day, or ISO 8601 time with a zone')
    .option('--until <time>', 'up to and including this day or time')
    .option('--json', 'one JSON object a line')
    .action(lazily(() => import('./print-record.ts')));
}
