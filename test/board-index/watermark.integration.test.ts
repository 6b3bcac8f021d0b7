import { randomUUID } from 'node:crypto';
import { toRealmName } from '../../core/events/election-event.ts';
import { scratchDirectory } from '../support/cli.ts';
import {
  attemptsOf,
  deploymentPerTest,
  rowsOf,
} from '../support/deployment.ts';
import { login } from '../support/events.ts';
import { startStack } from '../support/start-servers.ts';
import { waitUntil } from '../support/wait.ts';
import { post, siteServer, textOf } from '../web/serve.ts';

const deploy = deploymentPerTest();
const serve = siteServer();
const scratch = scratchDirectory();

const incidents = (deployment, ...args) =>
  deployment.cli(['incidents', '--data-dir', scratch.path, ...args]);

/** A login a second, from so many seconds ago to so many. */
const flow = (board, now, from, to) =>
  Array.from({ length: from - to }, (_, n) =>
    login(board, `Voter ${from - n}`, {
      event_time_ms: now - 1000 * (from - n),
    }),
  );

it('calls our own backlog a delay, and only an empty queue a silence', async () => {
  const deployment = await deploy();
  const [board, silent] = [
    await deployment.newBoard(),
    await deployment.newBoard(),
  ];
  const now = Date.now();
  const service = await deployment.start();
  await deployment.publish(
    flow(board, now, 400, 90),
    flow(silent, now, 400, 90),
  );
  await Promise.all([rowsOf(board, 310), rowsOf(silent, 310)]);
  await deployment.drained();
  await service.server.stop();
  const ofBoard = ({ name }) => incidents(deployment, '--board', name);
  expect(await ofBoard(silent)).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('nobody has logged in'),
  });

  await deployment.publish(flow(board, now, 90, 0));
  const expectBehind = async (cause) => {
    const { code, stdout, stderr } = await ofBoard(board);
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toContain(cause);
    const lag = Number(/behind by (\d+) s/.exec(stderr)[1]);
    expect(lag).toBeGreaterThanOrEqual(90);
    expect(lag).toBeLessThanOrEqual(93 + (Date.now() - now) / 1000);
  };
  await expectBehind('90 events wait in RabbitMQ');

  // With a bridge and no worker, they move on to Temporal.
  await deployment.start({ args: ['--role', 'bridge'] });
  await waitUntil(() => expectBehind('events wait in Temporal'));
  expect((await ofBoard(silent)).code).toBe(1);

  const worker = await deployment.start({ args: ['--role', 'worker'] });
  const isWatched = async () =>
    (await (await worker.get('/metrics')).text()).includes(
      `open_incidents{board="${silent.name}"`,
    );
  await waitUntil(async () => expect(await isWatched()).toBe(true));
  const output = `${deployment.directory.path}/archive`;
  await deployment.cli(['close', '--board', silent.name, '--output', output]);
  expect(await ofBoard(silent)).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Then voting was closed'),
  });
  await waitUntil(async () => expect(await isWatched()).toBe(false));
});

it("names Keycloak's clock when it hides an incident", async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  await deployment.start();
  await deployment.publish(
    Array.from({ length: 25 }, (_, n) => {
      const event = {
        id: randomUUID(),
        time: Date.now() + 3600_000,
        type: 'LOGIN_ERROR',
        error: 'access_denied',
        realmName: toRealmName(board),
        details: {
          voter_cert_subject_dn: `CN=Voter ${n}`,
          ca_cert_issuer_cn: 'Example CA',
        },
      };
      return { id: event.id, content: JSON.stringify(event) };
    }),
  );
  await attemptsOf(board, 25);
  expect(await incidents(deployment)).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/3\d{3} s ahead: Keycloak's clock is fast/),
  });
  const url = await serve(deployment.env);
  await waitUntil(async () =>
    expect(await textOf(fetch(url))).toContain("check Keycloak's clock"),
  );
});

it('says on every page how far the log is whole while a server is down', async () => {
  const stack = await startStack({ ledger: 'sqlite' });
  try {
    const deployment = await deploy({}, stack.env);
    const board = await deployment.newBoard();
    await deployment.start();
    await deployment.publish(login(board, 'Ana'));
    await rowsOf(board, 1);
    const url = await serve(deployment.env);
    const voter = await waitUntil(async () => {
      const found = await post(`${url}/voters`, { voter: 'ana' });
      expect(await textOf(found)).not.toContain('whole only');
      expect(found.url).toContain('/voter?');
      return found.url;
    });
    const expectHeldBy = (server) =>
      waitUntil(async () => {
        const times = [];
        for (const page of [voter, url, `${url}/log`, `${url}/banner`]) {
          const text = await textOf(fetch(page));
          expect(text).toContain(`${server} cannot be asked`);
          times.push(/whole only up to (.+?)\. /.exec(text)[1]);
        }
        expect(new Set(times).size).toBe(1);
        return times[0];
      });

    await stack.servers.temporal.stop('SIGKILL');
    const since = await expectHeldBy('Temporal');
    await stack.servers.rabbitmq.stop('SIGKILL');
    expect(await expectHeldBy('RabbitMQ')).toBe(since);
    expect((await incidents(deployment)).code).toBe(2);
    const list = ['locked-out', '--data-dir', scratch.path];
    expect(await deployment.cli(list)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('the list is incomplete'),
    });
  } finally {
    await stack.stop();
  }
});
