import type { Command } from 'commander';
import { DEFAULT_WINDOW_MS } from '../../core/events/pairing.ts';
import { collect, wholeNumber } from '../options.ts';
import { printLines } from '../output.ts';
import type { ExplainOptions } from './explain-files.ts';
import { logTimeZoneOption } from './log-options.ts';

interface CorrelateOptions extends ExplainOptions {
  json?: boolean;
}

export function addCorrelateCommand(program: Command): void {
  program
    .command('correlate')
    .description('explain the failed logins in a file; needs no server')
    .argument(
      '<file>',
      "Keycloak's server log, or its raw events in any order; - for stdin",
    )
    .option(
      '--keycloak-log <file>',
      'a server log that holds the causes; repeat it for each node',
      collect(String),
    )
    .addOption(logTimeZoneOption())
    .option(
      '--window-ms <ms>',
      'how far apart the events of a pair may be',
      wholeNumber,
      DEFAULT_WINDOW_MS,
    )
    .option('--json', 'one JSON object a line')
    .action(correlate);
}

async function correlate(file: string, options: CorrelateOptions) {
  const { explainFiles } = await import('./explain-files.ts');
  const batches = explainFiles(file, options);
  if (options.json) {
    for await (const batch of batches) {
      await printLines(batch.map((attempt) => JSON.stringify(attempt)));
    }
    return;
  }
  const { printAttempts } = await import('./print-attempts.ts');
  async function* attempts() {
    for await (const batch of batches) yield* batch;
  }
  await printAttempts(attempts());
}
