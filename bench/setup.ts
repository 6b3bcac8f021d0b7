import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join } from 'node:path';

export const CLI = join(import.meta.dirname, '../cli/main.js');
export const MACHINE = `${availableParallelism()} cores of ${cpus()[0]?.model}`;

/** Removed when the process ends, also by Ctrl-C: it can hold gigabytes. */
export function makeTemporaryDirectory(): string {
  const directory = mkdtempSync(join(tmpdir(), 'electoral-log-bench-'));
  process.on('exit', () => rmSync(directory, { recursive: true, force: true }));
  process.on('SIGINT', () => process.exit(130));
  return directory;
}
