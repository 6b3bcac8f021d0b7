// The last release is built from git history, and killed in the middle of its work.
// Today's code then takes over the same servers.
import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findImmudb } from '../../dev/immudb.ts';
import { jsonLines, runCli, scratchDirectory } from '../support/cli.ts';
import { attemptsOf, Deployment, rowsOf } from '../support/deployment.ts';
import { logins, pair } from '../support/events.ts';
import { undeliveredLine } from '../support/keycloak-log.ts';
import { boardKey } from '../support/rows.ts';
import { startStack } from '../support/start-servers.ts';
import { waitUntil } from '../support/wait.ts';
import {
  outputOf,
  SAMPLE_COUNTS,
  untilCheckpointed,
  untilListed,
  withoutAdvice,
} from './election.ts';
import {
  fillBoard,
  killAtWork,
  leaveCause,
  leaveDeadVote,
} from './killed-release.ts';
import { searchHelpDesk, startHelpDesk } from './live-interface.ts';
import {
  buildRelease,
  lacksHistory,
  LAST_RELEASE,
  loadFromBuild,
  ROOT,
} from './release.ts';
import { brokenSettings } from './settings.ts';

const TIMEOUT_MS = 600_000;
const directory = scratchDirectory();
const pinned = [
  '--public-key',
  directory.write('key', boardKey.publicKey.base64),
];

const root = lacksHistory(LAST_RELEASE)
  ? undefined
  : await buildRelease(LAST_RELEASE);
if (!root) {
  process.stderr.write(
    `\n*** This clone LACKS the history of release ${LAST_RELEASE.commit}, so the upgrade from it was NOT TESTED.\n*** Run: git fetch --unshallow\n\n`,
  );
}

const readAccessRecord = ({ env }) =>
  readFileSync(
    join(env.ELECTORAL_LOG_WEB_INDEX_DIR, 'access-record.jsonl'),
    'utf8',
  );

async function verify(deployment, { name }) {
  const args = ['verify', '--board', name, ...pinned, '--json'];
  return JSON.parse((await deployment.cli(args)).stdout);
}

const listIds = (items) => items.map((item) => item.event_id ?? item.id).sort();

/** Each test goes on from the one before. */
function defineTakeoverTests(ledger, getServers) {
  const ROW_COUNT = SAMPLE_COUNTS.rows + 4;
  let deployment,
    service,
    board,
    lateBoard,
    causeBoard,
    before,
    left,
    oldRecord;
  let vote;
  const cli = (args) => deployment.cli(args);
  const list = (command, { name }, count) =>
    untilListed(cli, [command, '--board', name], count);

  beforeAll(async () => {
    deployment = await Deployment.create(
      {
        ELECTORAL_LOG_CHECKPOINT_SECONDS: '1',
        ELECTORAL_LOG_WEB_INDEX_DIR: join(directory.path, `${ledger}-index`),
        ELECTORAL_LOG_PAYLOAD_KEYS: `k1:${randomBytes(32).toString('base64')}`,
      },
      getServers(),
    );
    board = await deployment.newBoard();
    lateBoard = await deployment.newBoard({ create: false });
    before = await fillBoard(root, deployment, board);
    vote = await leaveDeadVote(root, deployment);
    left = await killAtWork(root, deployment, board, lateBoard);
    causeBoard = await leaveCause(root, deployment);
    oldRecord = readAccessRecord(deployment);
  }, TIMEOUT_MS);
  afterAll(() => deployment.close());

  async function expectAllStoredOnce() {
    const { half, partner, retrying, others } = left;
    await deployment.drained();
    const rows = await list('search', board, ROW_COUNT);
    expect(rows.slice(0, -4)).toMatchObject(before.rows);
    expect(listIds(rows.slice(-4))).toEqual(
      listIds([half, partner, ...others]),
    );
    expect(listIds(await list('search', lateBoard, 7))).toEqual(
      listIds(retrying),
    );
    const verdict = 'voter-not-registered';
    await waitUntil(async () =>
      expect(await list('attempts', board, 4)).toMatchObject([
        ...withoutAdvice(before.attempts),
        { verdict, events: [half.id, partner.id] },
      ]),
    );
    expect(await list('attempts', lateBoard, 1)).toMatchObject([
      { verdict, events: retrying.slice(-2).map(({ id }) => id) },
    ]);
  }

  it('reads the board, the workflows and the dead letters before the deploy', async () => {
    const { ok, caveats } = await verify(deployment, board);
    expect(ok).toBe(true);
    expect(caveats.map(({ code }) => code)).not.toContain('no-seals');
    await outputOf(cli, 'replay');
    expect(await untilListed(cli, ['dead-letters', 'list'], 3)).toMatchObject([
      ...before.deadLetters,
      { id: vote.id, is_vote: true },
    ]);
  });

  it(
    'finishes each event, verdict and cause that was in flight',
    async () => {
      service = await deployment.start();
      await deployment.ledger.createBoard(lateBoard.name);
      await deployment.publish(left.partner);
      await expectAllStoredOnce();
      await waitUntil(async () =>
        expect(await list('attempts', causeBoard, 1)).toMatchObject([
          { cause: 'expired' },
        ]),
      );
    },
    TIMEOUT_MS,
  );

  it('finds old and new voters, and continues the access record', async () => {
    const site = await startHelpDesk(ROOT, deployment);
    for (const name of ['Muñoz', 'Still in the queue']) {
      await searchHelpDesk(site, board, name);
    }
    const record = readAccessRecord(deployment);
    expect(record.slice(0, oldRecord.length)).toBe(oldRecord);
    expect(record.slice(oldRecord.length)).toContain('Still in the queue');
    expect(
      jsonLines(await outputOf(cli, 'access-record', '--json')),
    ).toMatchObject(jsonLines(record));
  });

  it('stores no event again', async () => {
    const { half, partner, retrying, others } = left;
    const again = [
      ...before.messages.slice(0, -2),
      half,
      partner,
      ...retrying,
      ...others,
    ];
    const duplicates = await service.metric('duplicates_total');
    await deployment.publish(again);
    await waitUntil(async () =>
      expect(await service.metric('duplicates_total')).toBe(
        duplicates + again.length,
      ),
    );
    await expectAllStoredOnce();
  });

  it("keeps the release's export, checkpoint and proof valid", async () => {
    const ofBoard = (...args) => outputOf(cli, ...args, '--board', board.name);
    const save = (extension, text) =>
      directory.write(`${board.name}.${extension}`, text);
    const kept = ['--checkpoint', save('kept', before.checkpoint)];
    await untilCheckpointed(cli, board, ROW_COUNT);
    expect((await ofBoard('export')).slice(0, before.archive.length)).toBe(
      before.archive,
    );
    expect(await ofBoard('prove', '--row', '2', ...kept)).toBe(before.proof);
    for (const source of [
      ['--board', board.name, ...kept],
      ['--board', lateBoard.name],
      [save('export', before.archive), ...kept],
      [save('proof', before.proof), ...kept],
    ]) {
      const report = await outputOf(
        cli,
        'verify',
        ...source,
        ...pinned,
        '--json',
      );
      expect(JSON.parse(report).ok).toBe(true);
    }
  });

  it('replays the dead letters, and stores the vote among them', async () => {
    await outputOf(cli, 'dead-letters', 'replay');
    expect(await rowsOf(vote.board, 1)).toMatchObject([
      { type: 'CastVote', event_id: vote.id },
    ]);
    await waitUntil(async () =>
      expect(await service.metric('dead_letters_total')).toBe(2),
    );
    expect(
      listIds(await untilListed(cli, ['dead-letters', 'list'], 2)),
    ).toEqual(listIds(before.deadLetters));
    await waitUntil(() => outputOf(cli, 'doctor'));
  });

  it('goes on sealing the board', async () => {
    const input = undeliveredLine(board);
    await deployment.cli(['keycloak-log', '-'], { input });
    await waitUntil(async () =>
      expect(await verify(deployment, board)).toMatchObject({
        ok: true,
        completeness: { gaps: [expect.stringContaining('1 event')] },
        seals: { earlier_rows: 0 },
        coverage: { sealed: ROW_COUNT },
      }),
    );
    await deployment.ledger.execute(
      board.name,
      "UPDATE electoral_log_verdicts SET verdict = 'other' WHERE id = 1",
    );
    const { findings } = await verify(deployment, board);
    expect(findings.map(({ code }) => code)).toContain('seal-mismatch');
  });
}

for (const ledger of ['immudb', 'sqlite']) {
  const canRun = root && (ledger === 'sqlite' || findImmudb());
  (canRun ? describe : describe.skip)(
    `from ${LAST_RELEASE.commit} on ${ledger}`,
    () => {
      let stack;
      beforeAll(async () => (stack = await startStack({ ledger })));
      afterAll(() => stack.stop());

      describe("today's code, after the release was killed,", () =>
        defineTakeoverTests(ledger, () => stack.env));

      it("a worker of the release works beside today's", async () => {
        await using resources = new AsyncDisposableStack();
        const deployment = await Deployment.create({}, stack.env);
        resources.defer(() => deployment.close());
        const board = await deployment.newBoard();
        await deployment.start({ root, args: ['--max-batch=1'] });
        await deployment.start({ args: ['--role', 'worker'] });
        // Temporal shares so many workflows between the two.
        await deployment.publish(logins(board, 40), pair(board, 'Beside'));
        await Promise.all([rowsOf(board, 42), attemptsOf(board, 1)]);
        await deployment.drained();
        expect(await verify(deployment, board)).toMatchObject({
          ok: true,
          coverage: { sealed: 42 },
        });
      });

      it(
        "today's dev goes on in the release's data directory",
        async () => {
          const dataDirectory = join(directory.path, ledger);
          const dataFlag = ['--data-dir', dataDirectory];
          const demo = [
            'dev',
            '--demo',
            '--once',
            '--ledger',
            ledger,
            ...dataFlag,
          ];
          const released = (args) => runCli(args, { root });
          await outputOf(released, ...demo);
          const search = ['search', '--json', ...dataFlag];
          const before = jsonLines(await outputOf(released, ...search));
          await outputOf(runCli, ...demo);
          const rows = jsonLines(await outputOf(runCli, ...search));
          expect(rows.length).toBeGreaterThan(before.length);
          expect(rows.slice(0, before.length)).toMatchObject(before);
          const key = ['--public-key', join(dataDirectory, 'board.pub')];
          await outputOf(
            runCli,
            'verify',
            '--board',
            rows[0].board,
            ...key,
            ...dataFlag,
          );
        },
        TIMEOUT_MS,
      );
    },
  );
}

(root ? it : it.skip)(
  "holds today's settings to those that the release really had",
  () => {
    const readers = {
      ...loadFromBuild(root, 'settings/reader'),
      ...loadFromBuild(root, 'settings/service'),
      ...loadFromBuild(root, 'web/settings'),
    };
    expect(brokenSettings(LAST_RELEASE, readers)).toEqual([]);
  },
);
