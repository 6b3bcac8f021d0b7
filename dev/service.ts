import { freePort, LOOPBACK } from './ports.ts';
import { ServerProcess } from './server-process.ts';

export interface LocalService {
  server: ServerProcess;
  /** Of its health and metrics. */
  url: string;
}

export interface ServiceStartOptions {
  /** The command's entry, such as dist/cli/main.js. */
  main: string;
  directory: string;
  env: Record<string, string>;
  args?: string[];
  /** Default: /readyz. */
  readyPath?: string;
}

/** `electoral-log run` as a process of its own, for tests and the benchmark. */
export async function startService(
  options: ServiceStartOptions,
): Promise<LocalService> {
  const { main, directory, env, args = [], readyPath = '/readyz' } = options;
  const port = await freePort();
  const url = `http://${LOOPBACK}:${port}`;
  const server = new ServerProcess({
    name: `service-${port}`,
    directory,
    command: [process.execPath, main, 'run', ...args],
    env: { ...env, ELECTORAL_LOG_HTTP_PORT: String(port) },
    isReady: () =>
      fetch(url + readyPath).then(
        ({ ok }) => ok,
        () => false,
      ),
  });
  await server.start();
  return { server, url };
}
