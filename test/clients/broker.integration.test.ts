import { withBroker } from '../../clients/queue/connection.ts';
import { LazySender } from '../../clients/queue/lazy-sender.ts';
import { describeQueue } from '../../clients/queue/queue-type.ts';
import { startOwnBroker } from '../support/broker.ts';
import { fillQueue, letter, STRICT_QUORUM } from '../support/dead-letters.ts';
import { deploymentPerTest, rowsOf } from '../support/deployment.ts';
import { checkQueues, runDoctor } from '../support/doctor.ts';
import { login } from '../support/events.ts';
import { waitUntil } from '../support/wait.ts';

const deployAnywhere = deploymentPerTest();
const deploy = () => deployAnywhere({ AMQP_ADDR: broker.url });
let broker;

beforeAll(async () => {
  broker = await startOwnBroker();
});
afterAll(() => broker.stop());

it("lets in a user with a non-ASCII password and format 1's grants", async () => {
  const deployment = await deploy();
  const { queue, deadLetterQueue } = deployment.queue;
  const names = `^${queue}(_dead_letters|_bridge_lock)?$`;
  await broker.ctl('add_user', 'begoña', 'contraseña');
  await broker.ctl(
    'set_permissions',
    'begoña',
    names,
    '^amq\\.default$',
    names,
  );
  const urlFor = (user) => broker.url.replace('guest:guest', user);
  // As typed, escaped as UTF-8, and escaped as Latin-1.
  for (const user of [
    'begoña:contraseña',
    'bego%C3%B1a:contrase%C3%B1a',
    'bego%F1a:contrase%F1a',
  ]) {
    await withBroker({ urls: [urlFor(user)] }, async () => {});
  }

  await fillQueue(deployment.queue, deadLetterQueue, STRICT_QUORUM, [
    letter('a'),
  ]);
  const env = { AMQP_ADDR: urlFor('begoña:contraseña') };
  expect(
    await deployment.cli(['dead-letters', 'replay'], { env }),
  ).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/may not configure \w+_lock[^]*replayed: 1/),
  });
});

it('names a disk alarm, and loses and copies nothing under it', async () => {
  const [deployment, onQuorum] = [await deploy(), await deploy()];
  const { queue: settings } = deployment;
  const board = await deployment.newBoard();
  await fillQueue(settings, settings.deadLetterQueue, undefined, [
    letter('old'),
  ]);
  await fillQueue(
    onQuorum.queue,
    onQuorum.queue.deadLetterQueue,
    STRICT_QUORUM,
    [letter('a')],
  );
  await deployment.publish({ id: 'bad', content: '{' }, login(board, 'Ana'));

  await broker.setDiskAlarm(true);
  let service;
  try {
    service = await deployment.start();
    await waitUntil(async () =>
      expect(await service.metric('dead_letters_blocked')).toBe(1),
    );
    const { code, checks } = await runDoctor(deployment);
    expect(code).toBe(1);
    expect(checks.alarms).toMatchObject({
      status: 'failed',
      detail: expect.stringContaining('alarm (low on disk)'),
    });
    expect((await deployment.deadLetters())[0].id).toBe('old');
    expect(await deployment.cli(['dead-letters', 'replay'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('low on disk'),
    });
    for (let round = 0; round < 3; round++) {
      await expect(onQuorum.deadLetters()).rejects.toThrow('low on disk');
    }
  } finally {
    await broker.setDiskAlarm(false);
  }

  await rowsOf(board, 1);
  await waitUntil(async () =>
    expect(await service.metric('dead_letters_total')).toBe(1),
  );
  expect(await service.metric('dead_letters_blocked')).toBe(0);
  expect(
    (await describeQueue(settings, settings.deadLetterQueue)).messageCount,
  ).toBe(2);
  expect(await onQuorum.deadLetters()).toHaveLength(1);
});

it('sends once under an alarm that outlasts the deadline', async () => {
  const { queue: settings } = await deploy();
  const onAlarm = jest.fn();
  const sender = new LazySender(settings, settings.deadLetterQueue, onAlarm);
  const timers = jest.spyOn(globalThis, 'setInterval');
  await broker.setDiskAlarm(true);
  const first = sender.send([letter('a')]);
  try {
    await waitUntil(() => expect(onAlarm).toHaveBeenCalled());
    const [passDeadline] = timers.mock.calls.find(([, ms]) => ms === 30_000);
    passDeadline();
    await expect(sender.send([letter('a')])).rejects.toThrow('low on disk');
  } finally {
    timers.mockRestore();
    await broker.setDiskAlarm(false);
  }
  await first.finally(() => sender.close());
  expect(
    (await describeQueue(settings, settings.deadLetterQueue)).messageCount,
  ).toBe(1);
});

// Last, since it leaves the cluster with a node down.
it('does not take a queue whose node is down for an empty one', async () => {
  const node = await broker.addNode();
  const deployments = [await deploy(), await deploy()];
  for (const [index, args] of [undefined, STRICT_QUORUM].entries()) {
    const { queue } = deployments[index];
    await fillQueue({ urls: [node.url] }, queue.deadLetterQueue, args, [
      letter('a'),
    ]);
    expect(await deployments[index].deadLetters()).toHaveLength(1);
  }
  await node.server.stop('SIGKILL');
  for (const deployment of deployments) {
    const findings = await checkQueues(deployment.queue);
    expect(findings.find(({ check }) => check === 'dead letters').status).toBe(
      'failed',
    );
    expect(await deployment.cli(['dead-letters', 'list'])).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('down'),
    });
  }
});
