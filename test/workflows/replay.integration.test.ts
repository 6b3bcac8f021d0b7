import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { jsonLines, runCli, scratchDirectory } from '../support/cli.ts';
import english from '../../core/words/en.json' with { type: 'json' };

const HISTORIES = join(import.meta.dirname, '../histories');
const names = readdirSync(HISTORIES).map((file) => file.replace('.json', ''));
const textOf = (name) => readFileSync(join(HISTORIES, `${name}.json`), 'utf8');
const directory = scratchDirectory();

it('replays every saved history against the current workflows', async () => {
  expect(names).toEqual(
    expect.arrayContaining([
      'single-event',
      'group',
      'retried-write',
      'rejected-event',
      'pair',
    ]),
  );
  const { code, stdout } = await runCli(['replay', HISTORIES, '--json']);
  expect(
    jsonLines(stdout).sort(
      (a, b) => names.indexOf(a.workflow_id) - names.indexOf(b.workflow_id),
    ),
  ).toEqual(names.map((name) => ({ workflow_id: name, error: null })));
  expect(code).toBe(0);
});

it('catches a workflow that changed without a patch', async () => {
  // In a process of its own, since a replay leaves promise hooks in its thread.
  const replay = (code) =>
    promisify(execFile)(process.execPath, [
      join(import.meta.dirname, 'replay-bundle.js'),
      directory.write('bundle.js', code),
      join(HISTORIES, 'single-event.json'),
    ]);
  const current = readFileSync(
    join(import.meta.dirname, '../../dist/workflows/bundle.js'),
    'utf8',
  );
  const step =
    'const { events, failures, rejected } = await format(deliveries);';
  expect(current).toContain(step);

  await replay(current);
  await expect(
    replay(
      current.replace(step, `${step} await correlate(address, failures);`),
    ),
  ).rejects.toMatchObject({
    stderr: expect.stringContaining('DeterminismViolationError'),
  });
});

it('exits 1 for a history of other code, and 2 for no history', async () => {
  directory.write(
    'other.json',
    textOf('single-event').replace('"name": "write"', '"name": "insert"'),
  );
  expect(await runCli(['replay', directory.path])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^other: .*[Nn]ondeterminism/),
  });
  directory.write('other.json', '{}');
  expect((await runCli(['replay', directory.path])).code).toBe(2);
});

it('keeps the translations out of the workflow bundle', () => {
  const path = join(import.meta.dirname, '../../dist/workflows/bundle.js');
  const bundle = readFileSync(path, 'utf8');
  expect(bundle.includes('core/events/verdicts')).toBe(true);
  expect(bundle.includes(english['verdict.other.next'])).toBe(false);
});
