import { Option, type Command } from 'commander';
import { NO_VERDICT } from '../../board-index/counts.ts';
import { CAUSES } from '../../core/events/causes.ts';
import { VERDICTS } from '../../core/events/verdicts.ts';
import { addTrustOptions } from '../audit/verify-options.ts';
import { lazily } from '../options.ts';
import { addSourceOptions } from '../source.ts';

export function addIndexCommands(program: Command): void {
  addSourceOptions(program.command('incidents'))
    .description('list failures that hit many voters; exit 1 while one is open')
    .option('--board <name>', 'only this board')
    .option('--open', 'leave out those that have ended')
    .option('--json', 'one JSON object for each incident')
    .action(lazily(() => import('./incidents.ts')));

  const verdicts = [...Object.keys(VERDICTS), NO_VERDICT];
  addSourceOptions(program.command('locked-out'))
    .description('list the voters whose last attempt to log in failed')
    .option('--board <name>', 'the board, if the ledger has several')
    .addOption(
      new Option('--verdict <verdict>', 'of the last attempt').choices(
        verdicts,
      ),
    )
    .addOption(
      new Option('--cause <cause>', "from Keycloak's log").choices(
        Object.keys(CAUSES),
      ),
    )
    .option('--ca <name>', "the exact name of the certificate's issuer")
    .option('--incident <id>', 'its voters who have not got in since')
    .option('--csv', 'a CSV for a spreadsheet')
    .addOption(
      new Option('--json', 'one JSON object for each voter').conflicts('csv'),
    )
    .action(lazily(() => import('./locked-out.ts')));

  const command = addSourceOptions(program.command('report'))
    .description('write a printable HTML report for the electoral commission')
    .requiredOption('--board <name>', 'the board')
    .option('--output <file>', 'write it here (default: standard output)')
    .option(
      '--language <tag>',
      'en or es (default: en). Times are in the zone of TZ',
    )
    .option('--election <name>', "its name (default: Hasura's)");
  addTrustOptions(command).action(lazily(() => import('./report.ts')));
}
