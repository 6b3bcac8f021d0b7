import { spawnSync } from 'node:child_process';
import { openIndexes } from '../ledger/indexes/index.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Env } from '../settings/reader.ts';
import { CLI } from './setup.ts';
import { BOARD, eventIdOf, idNumberOf } from './web-board.ts';
import { report } from './web-pages.ts';

const REPEATS = 5;

/** What a worker that has just started reads before it writes a row and a verdict. */
export async function measureWorkerStart(ledger: Ledger): Promise<void> {
  const { stored, judged } = openIndexes({ ledger, name: BOARD });
  for (const [what, index] of Object.entries({ stored, judged })) {
    const started = performance.now();
    const found = await index.find([eventIdOf(11), 'no such event']);
    if (found.size !== 1) throw new Error(`${found.size} events are ${what}`);
    const seconds = (performance.now() - started) / 1000;
    console.log(
      `A new worker learns which events are ${what}: ${seconds.toFixed(1)} s`,
    );
  }
}

/** Each command, from start to end, with the index and without. Both must print the same. */
export function measureCommands(env: Env, directory: string): void {
  const run = (args: string[]) => {
    const started = performance.now();
    const { status, stdout } = spawnSync(
      process.execPath,
      [CLI, ...args, '--json'],
      {
        cwd: directory,
        env: { ...env, ELECTORAL_LOG_WEB_INDEX_DIR: directory },
        maxBuffer: Infinity,
      },
    );
    if (status !== 0 || stdout.length === 0)
      throw new Error(`${args.join(' ')} failed`);
    return { stdout, ms: performance.now() - started };
  };
  for (const args of [
    ['search', '--user', 'voter12346'],
    ['search', '--subject', idNumberOf(12_346)],
    ['attempts'],
  ]) {
    const scan = run([...args, '--no-index']);
    const runs = Array.from({ length: REPEATS }, () => run(args));
    if (runs.some(({ stdout }) => !stdout.equals(scan.stdout))) {
      throw new Error(`${args.join(' ')} differs from a scan`);
    }
    report(
      args.join(' '),
      runs.map(({ ms }) => ms),
    );
    console.log(`The same with --no-index: ${Math.round(scan.ms)} ms`);
  }
}
