import type { Command } from 'commander';
import { readSettings } from '../../settings/reader.ts';
import { wholeNumber } from '../options.ts';
import {
  printJson,
  printLine,
  printNote,
  reportNegativeFinding,
} from '../output.ts';
import {
  addSourceOptions,
  loadEnv,
  loadSettings,
  type SourceOptions,
} from '../source.ts';

interface ReplayOptions extends SourceOptions {
  closed: number;
  json?: boolean;
}

export function addReplayCommand(program: Command): void {
  addSourceOptions(program.command('replay'))
    .description("check workflow histories against this release's code")
    .argument('[folder]', 'histories in JSON (default: those of the namespace)')
    .option(
      '--closed <n>',
      'how many closed workflows to check, beside all running ones',
      wholeNumber,
      200,
    )
    .option('--json', 'one JSON object a line')
    .action((directory: string | undefined, options: ReplayOptions) =>
      replay(directory, options),
    );
}

async function replay(directory: string | undefined, options: ReplayOptions) {
  const { readTemporalSettings } =
    await import('../../settings/connections.ts');
  const { withTemporal } = await import('../../clients/temporal/client.ts');
  const { installRuntime } = await import('../../clients/temporal/runtime.ts');
  const { historiesInDirectory, historiesInNamespace, replayHistories } =
    await import('../../operations/replay.ts');
  installRuntime();

  if (directory !== undefined) {
    const env = await loadEnv(options.settings);
    const { payloadKeys } = readSettings(env, readTemporalSettings);
    const histories = await historiesInDirectory(directory);
    return report(replayHistories(histories, payloadKeys), options.json);
  }
  const settings = await loadSettings(options, readTemporalSettings);
  await withTemporal(settings, (client) => {
    const { taskQueue, payloadKeys } = settings;
    const histories = historiesInNamespace(client, taskQueue, options.closed);
    return report(replayHistories(histories, payloadKeys), options.json);
  });
}

async function report(
  results: AsyncIterable<{ workflowId: string; error?: Error }>,
  json = false,
): Promise<void> {
  let [replayed, failed] = [0, 0];
  for await (const { workflowId, error } of results) {
    replayed++;
    if (error) failed++;
    if (json) {
      await printJson({
        workflow_id: workflowId,
        error: error?.message ?? null,
      });
    } else if (error) await printLine(`${workflowId}: ${error.message}`);
  }
  printNote(`Histories replayed: ${replayed}. Incompatible: ${failed}`);
  if (failed > 0) reportNegativeFinding();
}
