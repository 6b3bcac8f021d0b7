import type { Command } from 'commander';
import { addSourceOptions } from '../source.ts';
import type { PreflightOptions } from './run-preflight.ts';

export function addPreflightCommand(program: Command): void {
  addSourceOptions(program.command('preflight'))
    .description(
      'check that every voter can log in, and be logged, until the polls close',
    )
    .requiredOption('--board <name>', 'the board')
    .requiredOption(
      '--until <time>',
      'when the polls close: ISO 8601 with a zone, or a UTC day',
    )
    .option(
      '--realm-export <file>',
      "the realm as JSON (default: ask Keycloak's admin API)",
    )
    .option(
      '--login-url <url>',
      'also log a test voter in at this address, which writes to the log',
    )
    .option('--certificate <file>', "that voter's certificate, as PEM")
    .option(
      '--key <file>',
      'its private key, as PEM (default: in the same file)',
    )
    .option('--json', 'one JSON object a line')
    .action(async (options: PreflightOptions) => {
      const { runPreflight } = await import('./run-preflight.ts');
      await runPreflight(options);
    });
}
