import { spawn, spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { historyToJSON } from '@temporalio/common/proto-utils';
import { Catalogue } from '../../clients/catalogue.ts';
import { startWitness } from '../audit/fake-witness.ts';
import { cleanEnv, CLI, jsonLines } from '../support/cli.ts';
import {
  attemptsOf,
  Deployment,
  deploymentPerTest,
  rowsOf,
} from '../support/deployment.ts';
import { failure, login, logins, pair } from '../support/events.ts';
import { expiredLogin } from '../support/keycloak-log.ts';
import { filesHolding, holds } from '../support/personal-data.ts';
import { happening, serveKeycloak } from '../support/stored-events.ts';
import { startTimeStamper } from '../support/time-stamps.ts';
import { waitUntil } from '../support/wait.ts';
import { post, siteServer } from '../web/serve.ts';

const deploy = deploymentPerTest();
const serve = siteServer();
const witness = startWitness('witness.example');
const stamper = startTimeStamper();
const keycloak = serveKeycloak();

function commandsOf(deployment, board) {
  const at = (name) => join(deployment.directory.path, name);
  const closeArgs = (name) => [
    'close',
    '--board',
    board.name,
    '--output',
    at(name),
  ];
  return {
    at,
    closeArgs,
    close: (name, ...flags) => deployment.cli([...closeArgs(name), ...flags]),
    erase: (name, ...flags) =>
      deployment.cli([
        'erase',
        '--board',
        board.name,
        '--archive',
        at(name),
        ...flags,
      ]),
    statementOf: (name) =>
      JSON.parse(readFileSync(at(`${name}/public/statement.json`))),
  };
}

const ended = (code, text, stream = 'stdout') => ({
  code,
  [stream]: expect.stringMatching(text),
});

it('stops at what is open, survives a crash, and reports what comes afterwards', async () => {
  const deployment = await deploy({
    ELECTORAL_LOG_WITNESSES: witness.setting,
    ELECTORAL_LOG_TIME_STAMP_URL: stamper.url,
    ELECTORAL_LOG_RECONCILE_SECONDS: '1',
    ...keycloak.env(),
  });
  const board = await deployment.newBoard();
  const { at, close, closeArgs, statementOf } = commandsOf(deployment, board);
  expect(await close('a')).toMatchObject(ended(2, /no worker/, 'stderr'));

  const day = ['Ana', 'Bea', 'Eva'].map((name, n) =>
    happening(name, Date.now() - 60_000 + n, {
      error: n === 1 ? 'user_not_found' : undefined,
    }),
  );
  keycloak.holds(
    board,
    day.map(({ event }) => event),
  );
  const service = await deployment.start();
  await deployment.publish(
    day.slice(0, 2).map(({ toMessage }) => toMessage(board)),
  );
  expect(await close('a')).toMatchObject(
    ended(1, /^Open: the log lacks 1 event of Keycloak's.*\nNOT CLOSED/),
  );
  await deployment.cli(['compare', '--board', board.name, '--add-missing']);

  const env = cleanEnv(deployment.env);
  const limited = spawnSync(
    'sh',
    [
      '-c',
      'ulimit -f 4; exec "$@"',
      '',
      process.execPath,
      CLI,
      ...closeArgs('a'),
      '--force',
    ],
    {
      env: {
        ...env,
        ELECTORAL_LOG_WITNESSES: '',
        ELECTORAL_LOG_KEYCLOAK_URL: '',
        ELECTORAL_LOG_KEYCLOAK_CLIENT_ID: '',
        ELECTORAL_LOG_KEYCLOAK_CLIENT_SECRET: '',
      },
      encoding: 'utf8',
    },
  );
  expect(limited.stderr).toMatch(
    /error: the board is not closed: cannot write .*disk/,
  );
  expect([at('a'), at('a.partial')].filter(existsSync)).toEqual([]);

  // The command and the worker both die, with half an archive on disk.
  const command = spawn(process.execPath, [CLI, ...closeArgs('a')], { env });
  stamper.onRequest = () => command.kill('SIGKILL');
  await waitUntil(() => expect(command.signalCode).toBe('SIGKILL'));
  stamper.onRequest = undefined;
  await service.server.stop('SIGKILL');
  expect([at('a'), at('a.partial')].filter(existsSync)).toEqual([
    at('a.partial'),
  ]);
  await deployment.start();
  expect(await close('a')).toMatchObject({
    ...ended(0, /\nCLOSED: /),
    stderr: expect.stringMatching(/^Going on/),
  });
  expect(existsSync(at('a.partial'))).toBe(false);
  expect(statementOf('a')).toMatchObject({
    counts: { rows: 3, logins: 2, failures: 1, verdicts: 1, recovered: 1 },
    compared: { first_hour: expect.stringMatching(/T\d\d:00Z$/) },
    witnesses: ['witness.example'],
    open: [],
  });
  expect(stamper.verify(at('a'))).toMatch(/OK/);
  const [witnessKey] = witness.setting.split(' ');
  expect(
    await deployment.cli(['verify', at('a/public'), '--witness', witnessKey]),
  ).toMatchObject(ended(0, /Witnessed \(quorum 1 of 1\)/));
  expect(await close('a')).toMatchObject(ended(2, /already exists/, 'stderr'));

  const query = jest.spyOn(
    deployment.ledger,
    deployment.ledger.version ? 'version' : 'listTables',
  );
  const catalogue = new Catalogue(
    deployment.ledger,
    { slug: deployment.env.ENV_SLUG },
    60_000,
  );
  expect((await catalogue.list()).boards).toMatchObject([
    { state: 'closed', isQuiet: true },
  ]);
  query.mockClear();
  expect((await catalogue.list()).boards).toMatchObject([{ state: 'closed' }]);
  expect(query).not.toHaveBeenCalled();

  await deployment.publish(failure(board, 'user_not_found', 'Late'));
  await attemptsOf(board, 2);
  catalogue.wake(board.name);
  expect((await catalogue.list()).boards).toMatchObject([
    { state: 'closed', isQuiet: false },
  ]);
  expect((await deployment.cli(['doctor'])).stdout).toMatch(
    /and 1 row came after the close/,
  );
  expect(
    (await deployment.cli(['verify', '--board', board.name])).stdout,
  ).toMatch(/at row 3\. After the close came 1 row \(4\)/);
});

// Each test goes on from the one before.
describe('erasing a planted name', () => {
  let deployment, board, other, service, site, ours;
  let at, close, erase, statementOf;
  // This worker's index is out of the command's reach.
  const start = () =>
    deployment.start({
      directory: join(ours, 'service'),
      env: { ELECTORAL_LOG_WEB_INDEX_DIR: at('elsewhere') },
    });
  const search = (of, voter) =>
    post(`${site}/voters?board=${of.name}`, { voter });
  const refused = (why) =>
    ended(2, new RegExp(`nothing was erased: .*${why}`), 'stderr');

  afterAll(() => deployment.close());
  beforeAll(async () => {
    deployment = await Deployment.create({
      ELECTORAL_LOG_RECONCILE_SECONDS: '1',
    });
    [board, other] = [await deployment.newBoard(), await deployment.newBoard()];
    ({ at, close, erase, statementOf } = commandsOf(deployment, board));
    ours = at('ours');
    deployment.env.ELECTORAL_LOG_WEB_INDEX_DIR = join(ours, 'help-desk');
    service = await start();
    site = await serve(deployment.env, () => {});
    for (const [of, name] of [
      [board, 'Quintana'],
      [other, 'Zzyzxova'],
    ]) {
      const broken = login(of, name);
      await deployment.publish(
        // A group this large travels compressed.
        [...logins(of, 150), login(of, name), ...pair(of, name)],
        { id: randomUUID(), content: broken.content.slice(0, -9) },
      );
      await deployment.cli(['keycloak-log', '-'], {
        input: expiredLogin(of, name).lines,
      });
      await attemptsOf(of, 1);
      await waitUntil(async () =>
        expect(await (await search(of, name)).text()).toContain(name),
      );
    }
  });

  async function placesOf(name) {
    const histories = [];
    for (const { workflowId, runId, type } of await deployment.workflows(
      "WorkflowId != ''",
    )) {
      const history = await deployment.client.workflow
        .getHandle(workflowId, runId)
        .fetchHistory();
      if (holds(historyToJSON(history), name)) histories.push(type);
    }
    const letters = (await deployment.deadLetters()).filter(({ content }) =>
      holds(content, name),
    );
    const files = filesHolding(ours, name).map(
      (path) => /index|access-record|$/.exec(path)[0] || path,
    );
    return [
      ...new Set([...histories, ...letters.map(() => 'dead letter'), ...files]),
    ].sort();
  }
  const everywhere = [
    'access-record',
    'correlateFailures',
    'dead letter',
    'index',
    'recordCauses',
    'recordEvents',
  ];

  it("needs a close, whose archive has only this board's names", async () => {
    expect(await placesOf('Quintana')).toEqual(everywhere);
    expect(await erase('a', '--yes')).toMatchObject(refused('is not closed'));
    expect(await close('a')).toMatchObject(
      ended(1, /^Open: 1 event among the dead letters/),
    );
    await close('a', '--force');
    expect(await close('b', '--force', '--language', 'es')).toMatchObject(
      ended(0, /OPEN at the close: 1 event among the dead letters/),
    );
    expect(statementOf('b').replaces).toMatch(/^[\da-f]{64}$/);
    expect(
      filesHolding(at('b'), 'Quintana')
        .map((path) => path.split('/').at(-1))
        .sort(),
    ).toEqual([
      'access-record.jsonl',
      'dead-letters.jsonl',
      'log.jsonl',
      'sequent.csv',
    ]);
    expect(filesHolding(at('b'), 'Zzyzxova')).toEqual([]);
  });

  it('needs the whole latest archive, and --yes', async () => {
    expect(await erase('a', '--yes')).toMatchObject(refused('latest close'));
    expect(await erase('b/public', '--yes')).toMatchObject(
      refused('only the public part'),
    );
    const csv = readFileSync(at('b/sequent.csv'));
    writeFileSync(at('b/sequent.csv'), csv.subarray(1));
    expect(await erase('b', '--yes')).toMatchObject(refused('does not verify'));
    writeFileSync(at('b/sequent.csv'), csv);
    expect(await erase('b')).toMatchObject(
      ended(0, /Would erase: 1 dead letter[^]*Nothing was erased/),
    );
    expect(await placesOf('Quintana')).toEqual(everywhere);
  });

  it('survives a crash, and gives a receipt', async () => {
    const args = [
      CLI,
      'erase',
      '--board',
      board.name,
      '--archive',
      at('b'),
      '--yes',
    ];
    const crashing = spawn(process.execPath, args, {
      env: cleanEnv(deployment.env),
    });
    await waitUntil(() =>
      expect(existsSync(join(ours, `help-desk/${board.name}.erased`))).toBe(
        true,
      ),
    );
    crashing.kill('SIGKILL');
    const { code, stdout: receipt } = await erase('b', '--yes');
    expect(code).toBe(0);
    expect(receipt).toMatch(/Not erased: Sequent's board in immudb/);
    const check = (text) =>
      deployment.cli(['verify', at('b/public'), '-'], { input: text });
    expect((await check(receipt)).code).toBe(0);
    expect((await check(receipt.replace('Not erased', 'Erased'))).code).toBe(1);
  });

  it('is undone by no site, command or worker', async () => {
    expect((await search(board, 'Quintana')).status).toBe(410);
    const fresh = { env: { ELECTORAL_LOG_WEB_INDEX_DIR: join(ours, 'fresh') } };
    expect(
      await deployment.cli(['locked-out', '--board', board.name], fresh),
    ).toMatchObject(ended(2, /was erased/, 'stderr'));
    await service.server.stop();
    await start();
    await waitUntil(() =>
      expect(filesHolding(at('elsewhere'), 'Quintana')).toEqual([]),
    );
    expect(await placesOf('Quintana')).toEqual([]);
  });

  it('leaves the other board and the ledger alone, and is recorded', async () => {
    expect((await search(other, 'Zzyzxova')).status).toBe(200);
    expect(await placesOf('Zzyzxova')).toEqual(everywhere);
    await rowsOf(board, 153);
    const record = await deployment.cli([
      'access-record',
      '--json',
      '--board',
      board.name,
    ]);
    expect(record.code).toBe(0);
    expect(jsonLines(record.stdout).at(-1).action).toBe('erase');
    expect((await deployment.cli(['recover', '--dry-run'])).code).toBe(0);
  });
});
