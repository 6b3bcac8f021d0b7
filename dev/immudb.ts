import { findProgram, programFromEnv } from './binaries.ts';
import { freePort, isListening, LOOPBACK } from './ports.ts';
import { ServerProcess } from './server-process.ts';

export interface ImmudbStartOptions {
  directory: string;
  /** Default: `findImmudb()`. */
  program?: string;
  extraArgs?: string[];
  signal?: AbortSignal;
}

export function findImmudb(): string | undefined {
  return programFromEnv('IMMUDB_BIN') ?? findProgram('immudb');
}

export async function startImmudb({
  directory,
  program = findImmudb(),
  extraArgs = [],
  signal,
}: ImmudbStartOptions) {
  if (!program) {
    throw new Error('immudb was not found: put it on PATH, or set IMMUDB_BIN');
  }
  const port = await freePort();
  const server = new ServerProcess({
    name: 'immudb',
    directory,
    command: [
      program,
      '--dir=data',
      `--address=${LOOPBACK}`,
      `--port=${port}`,
      '--metrics-server=false',
      '--web-server=false',
      '--pgsql-server=false',
      ...extraArgs,
    ],
    isReady: () => isListening(port),
  });
  await server.start(signal);
  const env = {
    IMMUDB_SERVER_URL: `http://${LOOPBACK}:${port}`,
    IMMUDB_USER: 'immudb',
    IMMUDB_PASSWORD: 'immudb',
  };
  return { server, port, env };
}
