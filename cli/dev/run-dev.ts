import { DataDirectory } from '../../dev/data-directory.ts';
import { Stack } from '../../dev/stack.ts';
import { SEARCH_ATTRIBUTE_CLI_TYPES } from '../../core/events/search-attributes.ts';
import { openLedger } from '../../ledger/open.ts';
import { createLogger } from '../../clients/logger.ts';
import { readLedgerSettings } from '../../settings/connections.ts';
import { readSettings, type Env } from '../../settings/reader.ts';
import { readServiceSettings } from '../../settings/service.ts';
import { whenAborted } from '../../core/concurrency/waiting.ts';
import { printLine, printNote } from '../output.ts';
import type { DevOptions } from './options.ts';
import { startDevHelpDesk } from '../web/run-web.ts';
import { demoBundleTemplate, runDemo } from './demo.ts';
import { chooseLedger, creatingBoards, prepareEnv } from './environment.ts';

const TEMPORAL_UI_PORT = 8233;

interface DevRun {
  directory: DataDirectory;
  options: DevOptions;
  /** Aborts on a signal, or when a server crashes. */
  stop: AbortController;
}

const readAll = (env: Env) =>
  readSettings(env, (read) => readServiceSettings(read, 'all'));

/** Local servers and the service, until Ctrl-C or the end of `--once`. */
export async function runDev(
  options: DevOptions,
  stop: AbortController,
): Promise<void> {
  const directory = new DataDirectory(options.dataDir);
  const unlock = directory.lock();
  let crash: Error | undefined;
  try {
    const { stack, env } = await startServers({ directory, options, stop });
    for (const server of Object.values(stack.servers)) {
      server.onCrash = (error) => stop.abort((crash = error));
    }
    await serve({ directory, options, stop }, env).finally(() => {
      printNote('Stopping the servers');
      return stack.stop();
    });
  } catch (error) {
    if (!stop.signal.aborted) throw error;
  } finally {
    unlock();
  }
  if (crash) throw crash;
  printNote('Stopped');
}

async function startServers({ directory, options, stop }: DevRun) {
  const { env, codecUrl } = await prepareEnv(directory, options);
  if (options.demo)
    env.ELECTORAL_LOG_CA_BUNDLE ??= demoBundleTemplate(directory);
  // A wrong flag should fail now, and not after the servers have started.
  readAll({
    ...env,
    AMQP_ADDR: options.amqpUrl ?? 'amqp://localhost',
    ELECTORAL_LOG_LEDGER: 'sqlite',
    ELECTORAL_LOG_SQLITE_DIR: directory.path,
  });
  const stack = await Stack.start({
    directory: directory.path,
    ledger: chooseLedger(directory, options.ledger),
    amqpUrl: options.amqpUrl,
    temporal: {
      searchAttributes: SEARCH_ATTRIBUTE_CLI_TYPES,
      uiPort: TEMPORAL_UI_PORT,
      codecUrl,
    },
    progress: printNote,
    signal: stop.signal,
  });
  return { stack, env: { ...env, ...stack.env } };
}

async function serve(run: DevRun, env: Env): Promise<void> {
  const { Service } = await import('../../worker/service.ts');
  const logger = createLogger('warn', {
    write(line) {
      const { level, msg } = JSON.parse(line) as Record<string, string>;
      printNote(`${level}: ${msg}`);
    },
  });
  await new Service({
    settings: readAll(env),
    logger,
    adaptLookups: creatingBoards,
    whileRunning: () => whileRunning(run, env),
  }).run(run.stop.signal);
}

async function whileRunning({ directory, options, stop }: DevRun, env: Env) {
  using ledger = await openLedger(readSettings(env, readLedgerSettings));
  using resources = new DisposableStack();
  const helpDesk = await startDevHelpDesk(env, directory);
  resources.defer(() => helpDesk.close());
  directory.announce(env);
  if (options.demo) {
    await runDemo(directory, readAll(env), ledger, stop.signal);
    await printLine();
  }
  await printLine(`Temporal UI: ${env.TEMPORAL_UI_URL}`);
  await printLine(`Help desk: ${helpDesk.url}`);
  if (options.once) return;
  printNote('Running. Press Ctrl-C to stop');
  await whenAborted(stop.signal);
}
