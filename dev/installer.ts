// Runs a package manager as one line of progress, with its output in a log.
// scripts/setup.js imports it before any package is installed, so Node must be able to strip its types.
import { spawn, type SpawnOptions } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

const REMINDER_MS = 15_000;
const TAIL_LINES = 20;

export function cacheDirectory(): string {
  const caches = process.env.XDG_CACHE_HOME || join(homedir(), '.cache');
  return join(caches, 'electoral-log');
}

interface InstallStep {
  /** Such as "Installing RabbitMQ". */
  title: string;
  /** All run, and the last decides the result. */
  commands: string[][];
  progress: (line: string) => void;
  cwd?: string;
  signal?: AbortSignal;
}

/** Runs the step's commands, and returns whether it worked. If not, it has reported the end of the log. */
export async function runInstaller({
  title,
  commands,
  progress,
  cwd,
  signal,
}: InstallStep): Promise<boolean> {
  const directory = join(cacheDirectory(), 'logs');
  mkdirSync(directory, { recursive: true });
  const name = title.toLowerCase().replace(/\W+/g, '-');
  const logFile = join(directory, `${name}.log`);
  const log = openSync(logFile, 'w');
  const startedAt = Date.now();
  const elapsed = () => `${Math.round((Date.now() - startedAt) / 1000)} s`;
  const reminder = setInterval(
    () => progress(`${title}: ${elapsed()} so far`),
    REMINDER_MS,
  );
  progress(`${title} (log: ${logFile})`);
  let failure;
  try {
    for (const command of commands) {
      failure = await run(command, {
        cwd,
        signal,
        stdio: ['ignore', log, log],
      });
      signal?.throwIfAborted();
    }
  } finally {
    clearInterval(reminder);
    closeSync(log);
  }
  if (failure === undefined) {
    progress(`${title}: done in ${elapsed()}`);
    return true;
  }
  progress(`${title}: failed (${failure}). The end of ${logFile}:`);
  const lines = readFileSync(logFile, 'utf8').split(/[\r\n]+/);
  for (const line of lines.filter(Boolean).slice(-TAIL_LINES)) {
    progress(`  ${line}`);
  }
  return false;
}

/** Resolves to what went wrong, if anything did. */
function run(
  [program = '', ...args]: string[],
  options: SpawnOptions,
): Promise<string | undefined> {
  return new Promise((resolve) => {
    spawn(program, args, options)
      .on('error', ({ message }) => resolve(message))
      .on('exit', (code, signal) =>
        resolve(code === 0 ? undefined : (signal ?? `exit ${code}`)),
      );
  });
}
