import type { Command } from 'commander';
import type { Env } from '../../settings/reader.ts';
import { descriptionsOption, dialectOption } from '../options.ts';

/** The flags that `run` and `dev` share, and the variables they override. */
export const TUNING_VARIABLES = {
  dialect: 'ELECTORAL_LOG_DIALECT',
  descriptions: 'ELECTORAL_LOG_DESCRIPTIONS',
  upgradedBoards: 'ELECTORAL_LOG_UPGRADED_BOARDS',
  maxBatch: 'ELECTORAL_LOG_MAX_BATCH',
  maxParallel: 'ELECTORAL_LOG_MAX_PARALLEL',
  windowMs: 'ELECTORAL_LOG_PAIR_WINDOW_MS',
  caBundle: 'ELECTORAL_LOG_CA_BUNDLE',
  edgeBundle: 'ELECTORAL_LOG_EDGE_BUNDLE',
  checkpointSeconds: 'ELECTORAL_LOG_CHECKPOINT_SECONDS',
} as const;

export type TuningOptions = Partial<
  Record<keyof typeof TUNING_VARIABLES, string>
>;

export function addTuningOptions(command: Command): Command {
  return command
    .addOption(dialectOption())
    .addOption(descriptionsOption())
    .option(
      '--upgraded-boards <names>',
      'write to these although their newest rows are in the other dialect',
    )
    .option('--max-batch <n>', 'events in one workflow (default: 2046)')
    .option(
      '--max-parallel <n>',
      'workflows on one board with --max-batch 1 (default: 32)',
    )
    .option('--window-ms <ms>', 'window for pairing failures (default: 5000)')
    .option(
      '--ca-bundle <file-or-url>',
      "the CAs of each election event; {event} stands for the event's id",
    )
    .option('--edge-bundle <file>', 'the edge truststore')
    .option(
      '--checkpoint-seconds <n>',
      'time between checkpoints, or 0 for none (default: 60)',
    );
}

/** Only these variables, each from its flag or else from `env`. */
export function tuningEnv(options: TuningOptions, env: Env): Env {
  return Object.fromEntries(
    Object.entries(TUNING_VARIABLES).flatMap(([flag, name]) => {
      const value = options[flag as keyof TuningOptions] ?? env[name];
      return value === undefined ? [] : [[name, value]];
    }),
  );
}
