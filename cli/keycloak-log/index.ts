import type { Command } from 'commander';
import { logTimeZoneOption } from '../events/log-options.ts';
import { addSourceOptions } from '../source.ts';
import { stopOnSignals } from '../stop-signal.ts';
import type { KeycloakLogOptions } from './run.ts';

export function addKeycloakLogCommand(program: Command): void {
  addSourceOptions(program.command('keycloak-log'))
    .description("store the causes that Keycloak's log gives for failed logins")
    .argument('<file>', "Keycloak's text, JSON or ECS log; - for stdin")
    .option('--follow', 'keep reading as the log grows and is rotated')
    .option(
      '--position-file <file>',
      'where --follow notes how far it has read (default: in --data-dir)',
    )
    .addOption(logTimeZoneOption())
    .option('--json', 'print the counts as JSON')
    .action(async (file: string, options: KeycloakLogOptions) => {
      const { signal } = stopOnSignals();
      const { runKeycloakLog } = await import('./run.ts');
      await runKeycloakLog(file, options, signal);
    });
}
