import { Option, type Command } from 'commander';
import type { Role } from '../../settings/service.ts';
import { addSettingsOption, loadEnv } from '../source.ts';
import { stopOnSignals } from '../stop-signal.ts';
import { addTuningOptions, tuningEnv, type TuningOptions } from './tuning.ts';

interface RunOptions extends TuningOptions {
  role: Role;
  settings?: string;
}

export const roleOption = () =>
  new Option('--role <role>', 'the parts of the service')
    .choices(['all', 'bridge', 'worker'])
    .default('all');

export function addRunCommand(program: Command): void {
  addTuningOptions(addSettingsOption(program.command('run')))
    .description("run the service, set up by Windmill's variables and our own")
    .addOption(roleOption())
    .action(run);
}

async function run(options: RunOptions): Promise<void> {
  const { readSettings } = await import('../../settings/reader.ts');
  const { readServiceSettings } = await import('../../settings/service.ts');
  const env = await loadEnv(options.settings);
  const settings = readSettings(
    { ...env, ...tuningEnv(options, env) },
    (read) => readServiceSettings(read, options.role),
  );
  const { signal } = stopOnSignals();
  const { createLogger } = await import('../../clients/logger.ts');
  const { Service } = await import('../../worker/service.ts');

  const logger = createLogger(settings.logLevel);
  if (settings.temporal.payloadKeys.length === 0) {
    logger.warn(
      "ELECTORAL_LOG_PAYLOAD_KEYS is not set: Temporal stores voters' names unencrypted",
    );
  }
  if (settings.worker && !settings.worker.lookups.keycloak) {
    logger.warn('KEYCLOAK_DB__HOST is not set: rows get no area_id');
  }
  await new Service({ settings, logger }).run(signal);
  logger.info('stopped');
}
