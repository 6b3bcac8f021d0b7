import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jsonLines, runCli, scratchDirectory } from '../support/cli.ts';
import { deploymentPerTest } from '../support/deployment.ts';
import { login, pair } from '../support/events.ts';
import { waitUntil } from '../support/wait.ts';
import {
  outputOf,
  untilCheckpointed,
  untilListed,
  withoutAdvice,
} from './election.ts';
import { breaksOf } from './interface.ts';
import { describeLiveInterface, outsideServers } from './live-interface.ts';
import { RELEASES, ROOT } from './release.ts';
import {
  copySavedBoard,
  printoutsOf,
  savedBoard as board,
} from './saved-board.ts';

const deploy = deploymentPerTest();
const outside = outsideServers();
const ofBoard = ['--board', board.name];

describe.each(RELEASES)('a board that $commit stored', (release) => {
  const [toRead, toWrite] = [scratchDirectory(), scratchDirectory()];
  const [saved, stored] = ['interface.json', 'stored.json'].map(release.json);
  const kept = [
    ...['--public-key', release.path('board.pub')],
    ...['--checkpoint', release.path('checkpoint.txt')],
  ];
  const env = copySavedBoard(release, toRead.path);
  const read = (...args) => outputOf((all) => runCli(all, { env }), ...args);

  it.each(['--json', '--json --no-index'])(
    'has the same rows and verdicts with %s',
    async (flags) => {
      expect(
        jsonLines(await read('search', ...flags.split(' '))),
      ).toMatchObject(stored.rows);
      expect(
        jsonLines(await read('attempts', ...flags.split(' '))),
      ).toMatchObject(withoutAdvice(stored.attempts));
    },
  );

  it.each(printoutsOf(release))('gives the same %s', async (file, args) => {
    expect(await read(...args)).toBe(release.text(file));
  });

  it.each([
    ...['export.csv', 'export.jsonl', 'proof.txt'],
    ...(release.format >= 2
      ? ['sealed-export.jsonl', 'new-key-export.jsonl']
      : []),
  ])('has a saved %s that still verifies', async (file) => {
    const report = await read('verify', release.path(file), ...kept, '--json');
    expect(JSON.parse(report).ok).toBe(true);
  });

  it('is written on, stores no old event again, and keeps its interface', async () => {
    const deployment = await deploy({
      ...copySavedBoard(release, toWrite.path),
      ...outside.env(),
      // The releases' boards have one name, and so would their queues.
      ELECTORAL_LOG_QUEUE: release.commit,
      TEMPORAL_TASK_QUEUE: release.commit,
    });
    // And their correlators: the test before may have left one running.
    await deployment.client.workflow
      .getHandle(`correlate-${board.name}`)
      .terminate()
      .catch(() => {});
    const cli = (args) => deployment.cli(args);
    const service = await deployment.start();
    await deployment.publish(
      stored.messages,
      login(board, 'A'),
      pair(board, 'B'),
    );

    const size = stored.rows.length + 3;
    await untilCheckpointed(cli, board, size);
    // One of the events has two rows.
    await waitUntil(async () =>
      expect(await service.metric('duplicates_total')).toBe(
        stored.rows.length - 1,
      ),
    );
    const rows = await untilListed(cli, ['search'], size);
    expect(rows.slice(0, -3)).toMatchObject(stored.rows);
    const attempts = await untilListed(
      cli,
      ['attempts'],
      stored.attempts.length + 1,
    );
    expect(attempts.slice(0, -1)).toMatchObject(withoutAdvice(stored.attempts));
    const report = await outputOf(cli, 'verify', ...ofBoard, ...kept, '--json');
    expect(JSON.parse(report).ok).toBe(true);

    const live = { root: ROOT, deployment, service, board, outside };
    const today = await describeLiveInterface(release, live);
    expect(
      Object.entries(today).flatMap(([part, lines]) =>
        breaksOf(saved[part], lines),
      ),
    ).toEqual([]);

    if (release.format < 2) return;
    const old = release.text('access-record.jsonl');
    const record = readFileSync(
      join(toWrite.path, 'access-record.jsonl'),
      'utf8',
    );
    expect(record.slice(0, old.length)).toBe(old);
    expect(record.length).toBeGreaterThan(old.length);
    expect(
      jsonLines(await outputOf(cli, 'access-record', '--json')),
    ).toMatchObject(jsonLines(record));
  });
});
