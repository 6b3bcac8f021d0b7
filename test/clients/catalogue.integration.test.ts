import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Catalogue } from '../../clients/catalogue.ts';
import { toBoardName } from '../../core/events/election-event.ts';
import { findProgram } from '../../dev/binaries.ts';
import { findImmudb, startImmudb } from '../../dev/immudb.ts';
import { startPostgres } from '../../dev/postgres.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import { jsonLines, scratchDirectory } from '../support/cli.ts';
import { deploymentPerTest, rowsOf } from '../support/deployment.ts';
import { runDoctor } from '../support/doctor.ts';
import { failure, login } from '../support/events.ts';
import {
  ADMIN,
  createDatabase,
  createUser,
  grant,
  READ,
  unload,
} from '../support/immudb-admin.ts';
import { waitUntil } from '../support/wait.ts';
import { siteServer, textOf } from '../web/serve.ts';

const deploy = deploymentPerTest();
const serve = siteServer();
const scratch = scratchDirectory();
const statesOf = ({ boards }) =>
  Object.fromEntries(boards.map(({ name, state }) => [name, state]));

(findImmudb() ? describe : describe.skip)('with an unloaded board', () => {
  let immudb;
  beforeAll(async () => {
    const extraArgs = ['--metrics-server=true'];
    immudb = await startImmudb({ directory: scratch.path, extraArgs });
  });
  afterAll(() => immudb.server.stop('SIGKILL'));

  async function unloadOne(env) {
    const deployment = await deploy({ ...immudb.env, ...env });
    const finished = await deployment.newBoard();
    const user = await createUser(deployment, finished, READ);
    await unload(deployment, finished);
    return { deployment, finished, user };
  }

  it('a service, site and commands that start afterwards work on the live one', async () => {
    const stranger = await (await deploy(immudb.env)).newBoard();
    const { deployment, finished } = await unloadOne({
      ELECTORAL_LOG_CHECKPOINT_SECONDS: '1',
    });
    const board = await deployment.newBoard();
    const service = await deployment.start();
    await deployment.publish(
      login(board, 'Ana'),
      Array.from({ length: 12 }, (_, n) =>
        failure(board, 'access_denied', `Voter ${n}`, 'Other CA'),
      ),
    );
    await rowsOf(board, 13);
    await waitUntil(async () => {
      expect((await latestCheckpoint(board)).size).toBe(13);
      expect(await service.metric('open_incidents')).toBe(1);
      expect(await service.metric('alarm_current{board=""}')).toBe(1);
    });

    const { code, stdout, stderr } = await deployment.cli(['search', '--json']);
    expect([code, jsonLines(stdout).length]).toEqual([0, 13]);
    expect(stderr).toContain(`${finished.name} is unloaded`);
    const doctor = await deployment.cli(['doctor']);
    expect(doctor.stdout).toContain(`${finished.name} is unloaded`);
    expect(doctor.stdout).toMatch(new RegExp(`ok +${board.name}: access`));

    const url = await serve(deployment.env);
    await waitUntil(async () =>
      expect(await textOf(fetch(url))).toContain('1 login'),
    );
    const list = await textOf(fetch(`${url}/?board=`));
    expect(list).toContain(`Board ${finished.name} is unloaded`);
    expect(list).not.toContain(stranger.name);
    expect((await fetch(`${url}/?board=${stranger.name}`)).status).toBe(404);
  });

  it('a user who is not the administrator still gets a list', async () => {
    const { deployment, finished, user } = await unloadOne();
    const { ledger } = await deploy({ ...deployment.env, ...user });
    expect(statesOf(await new Catalogue(ledger).list())).toEqual({
      [finished.name]: 'unloaded',
    });
  });

  const immuadmin = findProgram('immuadmin');
  (immuadmin ? it : it.skip)("Compose's health check passes", async () => {
    await unloadOne();
    const compose = join(import.meta.dirname, '../../temporal-compose.yml');
    const [, check] = /immuadmin, (.*)\]/.exec(readFileSync(compose, 'utf8'));
    const exitOf = (args) =>
      spawnSync(immuadmin, [...args, '--immudb-port', immudb.port], {
        env: { HOME: scratch.path },
      }).status;
    expect([exitOf(['status']), exitOf(check.split(', '))]).toEqual([1, 0]);
    await immudb.server.stop('SIGKILL');
    expect(exitOf(check.split(', '))).toBe(1);
  });
});

(findImmudb() ? describe : describe.skip)("immudb's list of boards", () => {
  const directory = scratchDirectory();
  let immudb, deployment, boards;
  const listAs = async (user) => {
    const { ledger } = await deploy({ ...deployment.env, ...user });
    return ledger.listDatabases();
  };
  beforeAll(async () => {
    immudb = await startImmudb({ directory: directory.path });
  });
  beforeEach(async () => {
    deployment = await deploy(immudb.env);
    boards = ['a', 'b'].map((end) => ({
      name: randomUUID().slice(-8) + end,
    }));
    for (const { name } of boards) await createDatabase(deployment, name);
  });
  afterAll(() => immudb.server.stop('SIGKILL'));

  it('has each board once, also one that was restored by its folder', async () => {
    await immudb.server.stop();
    const data = join(directory.path, 'data');
    cpSync(join(data, boards[0].name), join(data, 'restored'), {
      recursive: true,
    });
    await immudb.server.start();
    const names = [...boards.map(({ name }) => name), 'restored'];
    expect((await waitUntil(listAs)).sort()).toEqual(names.sort());
  });

  it("is the user's own, though immudb shows them other users", async () => {
    const users = [];
    for (const board of boards) {
      const user = await createUser(deployment, { name: 'defaultdb' }, ADMIN);
      await grant(deployment, user, board, READ);
      users.push(user);
    }
    expect(await Promise.all(users.map(listAs))).toEqual([
      ['defaultdb', boards[0].name],
      ['defaultdb', boards[1].name],
    ]);
  });
});

it('goes by the last good list when Hasura or the ledger cannot list', async () => {
  const { ledger, env } = await deploy();
  const [own, renamed, absent] = ['tenant1', 'other', 'absent'].map(
    (end) => env.ENV_SLUG + end,
  );
  for (const name of [own, renamed]) await ledger.createBoard(name);
  const postgres = await startPostgres();
  try {
    for (const database_name of [renamed, absent]) {
      await postgres.admin.query(
        'INSERT INTO sequent_backend.election_event (bulletin_board_reference) VALUES ($1)',
        [{ database_name }],
      );
    }
    const hasura = {
      select: async (sql) => (await postgres.admin.query(sql)).rows,
    };
    const catalogue = new Catalogue(ledger, { slug: env.ENV_SLUG, hasura });
    const all = { [own]: 'live', [renamed]: 'live', [absent]: 'unreadable' };
    const listing = await catalogue.list();
    expect([statesOf(listing), listing.problem]).toEqual([all, undefined]);

    await postgres.admin.query('DROP TABLE sequent_backend.election_event');
    jest.spyOn(ledger, 'listDatabases').mockRejectedValue(new Error('no list'));
    const stale = await catalogue.list();
    expect([statesOf(stale), stale.problem]).toEqual([all, expect.any(String)]);
  } finally {
    await postgres.stop();
  }
});

it('has `doctor` warn while all staff would see several tenants', async () => {
  const deployment = await deploy();
  const helpDesk = async (env) =>
    (await runDoctor(deployment, [], env)).checks['help desk'];
  const addBoard = (tenantId) =>
    deployment.ledger.createBoard(
      toBoardName(deployment.env.ENV_SLUG, {
        tenantId,
        electionEventId: crypto.randomUUID(),
      }),
    );
  const tenant = crypto.randomUUID();
  await addBoard(tenant);
  await addBoard(tenant);
  expect(await helpDesk()).toBeUndefined();
  await addBoard(crypto.randomUUID());
  expect(await helpDesk()).toMatchObject({
    status: 'warning',
    detail: expect.stringContaining('all 2 tenants'),
  });
  const claim = { ELECTORAL_LOG_WEB_OIDC_TENANTS_CLAIM: 'tenants' };
  expect(await helpDesk(claim)).toBeUndefined();
  expect(
    await helpDesk({ ...claim, ELECTORAL_LOG_WEB_TOKEN: 'sees-every-tenant' }),
  ).toBeDefined();
});
