import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runInstaller } from '../../dev/installer.ts';
import { scratchDirectory } from '../support/cli.ts';

const directory = scratchDirectory();
const logFile = join(directory.path, 'electoral-log/logs/installing-it.log');
process.env.XDG_CACHE_HOME = directory.path;

async function install(...commands) {
  const lines = [];
  const progress = (line) => lines.push(line);
  const title = 'Installing it';
  return { worked: await runInstaller({ title, commands, progress }), lines };
}

it("keeps a package manager's output in a log, and lets the last command decide", async () => {
  const { worked, lines } = await install(
    ['sh', '-c', 'echo a broken source >&2; exit 100'],
    ['echo', 'unpacking'],
  );
  expect(worked).toBe(true);
  expect(lines[0]).toBe(`Installing it (log: ${logFile})`);
  expect(lines.at(-1)).toMatch(/^Installing it: done in \d+ s$/);
  expect(lines.join()).not.toMatch(/broken|unpacking/);
  expect(readFileSync(logFile, 'utf8')).toBe('a broken source\nunpacking\n');
});

it("prints the log's tail on failure", async () => {
  const { worked, lines } = await install(['sh', '-c', 'seq 100; exit 3']);
  expect(worked).toBe(false);
  expect(lines.slice(-21)).toEqual([
    `Installing it: failed (exit 3). The end of ${logFile}:`,
    ...Array.from({ length: 20 }, (_, index) => `  ${81 + index}`),
  ]);
});

it('names a package manager that is missing', async () => {
  const { worked, lines } = await install(['no-such-installer']);
  expect(worked).toBe(false);
  expect(lines.at(-1)).toContain('no-such-installer ENOENT');
});
