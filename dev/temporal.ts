import { execFile } from 'node:child_process';
import { freePort, isListening, LOOPBACK } from './ports.ts';
import { ServerProcess } from './server-process.ts';

export interface TemporalStartOptions {
  directory: string;
  program: string;
  /** Name and type of each search attribute to register. */
  searchAttributes: Record<string, string>;
  /** Taken if it is free. */
  uiPort?: number;
  codecUrl?: string;
  extraArgs?: string[];
  signal?: AbortSignal;
}

const NO_NEWS = '--ui-disable-news-fetch';

/** What the CLI prints, unless it fails. It sees none of the user's own settings. */
function ask(
  { program, directory }: TemporalStartOptions,
  ...args: string[]
): Promise<string | undefined> {
  const options = { env: { HOME: directory }, timeout: 10_000 };
  return new Promise((resolve) => {
    execFile(program, args, options, (error, output) =>
      resolve(error ? undefined : output),
    );
  });
}

/** The server listens before its namespace knows the search attributes. */
async function canSearch(options: TemporalStartOptions, address: string) {
  const names = Object.keys(options.searchAttributes);
  const query = names.map((name) => `${name}='x'`).join(' AND ');
  const args = ['workflow', 'count', '--address', address, '--query', query];
  return (await ask(options, ...args)) !== undefined;
}

/** Temporal's dev server and its UI, with their state in a file. */
export async function startTemporal(options: TemporalStartOptions) {
  const { directory, program, searchAttributes, codecUrl, signal } = options;
  const port = await freePort();
  const uiPort = await freePort(options.uiPort);
  const address = `${LOOPBACK}:${port}`;
  const help = await ask(options, 'server', 'start-dev', '--help');
  const server = new ServerProcess({
    name: 'Temporal',
    directory,
    command: [
      ...[program, 'server', 'start-dev', '--log-level=warn'],
      ...[`--ip=${LOOPBACK}`, `--port=${port}`, `--ui-port=${uiPort}`],
      ...['--db-filename=temporal.db', '--sqlite-pragma=journal_mode=WAL'],
      // An older CLI refuses this flag.
      ...(help?.includes(NO_NEWS) ? [NO_NEWS] : []),
      ...(codecUrl ? [`--ui-codec-endpoint=${codecUrl}`] : []),
      ...Object.entries(searchAttributes).map(
        ([name, type]) => `--search-attribute=${name}=${type}`,
      ),
      ...(options.extraArgs ?? []),
    ],
    env: { TEMPORAL_VERSION_CHECK_DISABLED: '1' },
    isReady: async () =>
      (await isListening(uiPort)) && canSearch(options, address),
  });
  await server.start(signal);
  return { server, address, uiUrl: `http://${LOOPBACK}:${uiPort}` };
}
