import { Option, type Command } from 'commander';
import { LEDGER_KINDS } from '../../ledger/ledger.ts';
import type { DevOptions } from '../dev/options.ts';
import { DEFAULT_DATA_DIR } from '../data-dir.ts';
import { stopOnSignals } from '../stop-signal.ts';
import { addTuningOptions } from './tuning.ts';

export function addDevCommand(program: Command): void {
  const command = program
    .command('dev')
    .description('run local servers and the service, with throw-away keys')
    .option('--demo', 'publish sample logins, and print what gets stored')
    .option('--once', 'stop everything once that is done')
    .option('--data-dir <dir>', 'where the data is kept', DEFAULT_DATA_DIR)
    .addOption(
      new Option(
        '--ledger <ledger>',
        'default: what the folder holds, else immudb if it is installed',
      ).choices(LEDGER_KINDS),
    )
    .option('--amqp-url <url>', 'use this RabbitMQ, in place of a private one');
  addTuningOptions(command).action(async (options: DevOptions) => {
    const stop = stopOnSignals();
    const { runDev } = await import('../dev/run-dev.ts');
    await runDev(options, stop);
  });
}
