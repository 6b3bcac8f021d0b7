import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { withBroker, withChannel } from '../../clients/queue/connection.ts';
import { DeadLetterPublisher } from '../../clients/queue/dead-letter-publisher.ts';
import {
  readerLockOf,
  visitDeadLetters,
} from '../../clients/queue/dead-letters.ts';
import { takeLock } from '../../clients/queue/lock.ts';
import { describeQueue } from '../../clients/queue/queue-type.ts';
import { createLogger } from '../../clients/logger.ts';
import { Metrics } from '../../clients/metrics.ts';
import { CLI, cleanEnv } from '../support/cli.ts';
import { fillQueue, letter, STRICT_QUORUM } from '../support/dead-letters.ts';
import { deploymentPerTest } from '../support/deployment.ts';
import { checkQueues } from '../support/doctor.ts';
import { waitUntil } from '../support/wait.ts';

const deploy = deploymentPerTest();
const idsUpTo = (count) => Array.from({ length: count }, (_, n) => `id-${n}`);
let deployment;
let settings;

beforeEach(async () => {
  deployment = await deploy();
  settings = deployment.queue;
});

async function visit(options = {}) {
  const letters = [];
  await visitDeadLetters(settings, options, (each) => letters.push(each));
  return letters;
}
const idsOf = async (options) => (await visit(options)).map(({ id }) => id);
const findingOn = async (name) =>
  (await checkQueues(settings)).find(({ check }) => check === name);

async function park(...messages) {
  const publisher = new DeadLetterPublisher(
    settings,
    new Metrics(),
    createLogger('silent'),
  );
  const rejection = { code: 'no-id', reason: 'it has no id' };
  await publisher.park(
    messages.map((each) => ({ ...each, receivedAt: 1, rejection })),
  );
  await publisher.close();
}

describe.each([
  ['an untyped queue', undefined],
  ['a quorum queue with a delivery limit', STRICT_QUORUM],
])('dead letters in %s', (_, args) => {
  const fill = (letters) =>
    fillQueue(settings, settings.deadLetterQueue, args, letters);

  it('outlast every list and filtered replay, unchanged', async () => {
    await fill(idsUpTo(5).map((id) => letter(id)));
    const first = await visit();
    expect(first.map(({ id }) => id)).toEqual(idsUpTo(5));
    for (let round = 0; round < 3; round++) {
      expect(await visit({ replay: true, code: 'too-large' })).toEqual([]);
      expect(await idsOf({ id: 'id-1' })).toEqual(['id-1']);
      expect(await visit()).toEqual(first);
    }
    expect(await idsOf({ replay: true, id: 'id-4' })).toEqual(['id-4']);
    expect(await visit()).toEqual(first.slice(0, 4));
    expect(await deployment.queued()).toBe(1);
  });

  it('outlast replays that the main queue refuses', async () => {
    await fill([letter('a')]);
    await fillQueue(settings, settings.queue, {
      'x-max-length': 0,
      'x-overflow': 'reject-publish',
    });
    for (let round = 0; round < 3; round++) {
      await expect(visit({ replay: true })).rejects.toThrow('cannot replay');
    }
    expect(await idsOf()).toEqual(['a']);
  });

  it('are all listed by each of several readers, and replayed by one', async () => {
    await fill(idsUpTo(20).map((id) => letter(id)));
    for (const ids of await Promise.all([idsOf(), idsOf(), idsOf()])) {
      expect(ids).toEqual(idsUpTo(20));
    }
    const replayed = await Promise.all([
      idsOf({ replay: true }),
      idsOf({ replay: true }),
    ]);
    expect(replayed.flat()).toEqual(idsUpTo(20));
    expect(await deployment.queued()).toBe(20);
  });

  it('outlast commands that are killed half-way', async () => {
    // More than a pipe holds, so no command can finish.
    await fill(idsUpTo(40).map((id) => letter(id, 'x'.repeat(20_000))));
    for (const command of ['list', 'list', 'replay']) {
      const child = spawn(
        process.execPath,
        [CLI, 'dead-letters', command, '--json'],
        {
          env: cleanEnv(deployment.env),
          cwd: deployment.directory.path,
        },
      );
      await once(child.stdout, 'readable');
      child.kill('SIGKILL');
      expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
      child.stdout.destroy();
    }
    const found = new Set();
    await waitUntil(async () => {
      await visit({ replay: true });
      await withBroker(settings, (connection) =>
        withChannel(connection, async (channel) => {
          for (
            let next;
            (next = await channel.get(settings.queue, { noAck: true }));
          ) {
            found.add(next.properties.headers.id);
          }
        }),
      );
      expect(found).toEqual(new Set(idsUpTo(40)));
    }, 20_000);
  });

  it('count the copies of a message as one, and no others', async () => {
    const nameless = { content: Buffer.from('same'), properties: {} };
    await fill([
      letter('a'),
      letter('b', 'content of a'),
      letter('a'),
      letter('a', 'other content'),
      letter('', 'same', 'no-id'),
      letter('', 'same', 'no-id'),
      letter('a'),
    ]);
    // A retry parks one delivery twice. Another delivery has the same bytes.
    await park(nameless, nameless, { ...nameless, properties: {} });
    const expected = ['a', 'b', 'a', '', '', null, null];
    expect(await idsOf()).toEqual(expected);
    expect(await idsOf({ replay: true })).toEqual(expected);
    expect(await deployment.queued()).toBe(expected.length);
    expect(await visit()).toEqual([]);
  });
});

it("keeps a letter's id and time, however many headers it has", async () => {
  await fillQueue(settings, settings.deadLetterQueue, STRICT_QUORUM);
  const headers = Object.fromEntries(idsUpTo(40).map((name) => [name, 'x']));
  await park({
    content: Buffer.from('x'),
    properties: { headers: { ...headers, id: 'last' } },
  });
  await visit();
  expect(await visit()).toMatchObject([
    { id: 'last', code: 'no-id', receivedAt: 1 },
  ]);
});

it('parks in a queue whose type is named', async () => {
  await park(letter('a'));
  // Only a declared type is quoted back, where an untyped queue has "none".
  const asQuorum = withBroker(settings, (connection) =>
    withChannel(connection, (channel) =>
      channel.assertQueue(settings.deadLetterQueue, {
        arguments: { 'x-queue-type': 'quorum' },
      }),
    ),
  );
  await expect(asQuorum).rejects.toThrow(/current is .*'classic'/);
});

describe('doctor', () => {
  it.each([
    [undefined, 'ok', /a classic queue/],
    [{ 'x-message-ttl': 60_000, 'x-max-priority': 3 }, 'ok', /a classic queue/],
    [{ 'x-queue-type': 'quorum' }, 'warning', /quorum queue; cannot tell its/],
    [
      { ...STRICT_QUORUM, 'x-dead-letter-exchange': 'x' },
      'warning',
      /quorum queue, declared with a delivery limit of 1;/,
    ],
  ])(
    "tells the type of Keycloak's queue with %j",
    async (args, status, detail) => {
      await fillQueue(settings, settings.queue, args, [letter('a')]);
      expect(await findingOn('queue')).toMatchObject({
        status,
        detail: expect.stringMatching(detail),
      });
      expect((await describeQueue(settings, settings.queue)).messageCount).toBe(
        1,
      );
    },
  );

  it("says so when the broker's answer is cut short", async () => {
    settings = { ...settings, queue: settings.queue.padEnd(200, 'x') };
    await fillQueue(settings, settings.queue, STRICT_QUORUM);
    expect(await findingOn('queue')).toMatchObject({
      status: 'warning',
      detail: expect.stringContaining('cannot tell its type'),
    });
  });

  it('does not say "none" while a command holds the letters', async () => {
    expect((await findingOn('dead letters')).status).toBe('ok');
    await withBroker(settings, async (connection) => {
      await takeLock(connection, readerLockOf(settings));
      expect((await findingOn('dead letters')).status).toBe('warning');
    });
  });
});
