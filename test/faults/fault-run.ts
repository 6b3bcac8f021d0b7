import * as fc from 'fast-check';
import { verifyBoard } from '../../audit/index.ts';
import { findImmudb } from '../../dev/immudb.ts';
import { withBroker, withChannel } from '../../clients/queue/connection.ts';
import { attemptsOf, Deployment, rowsOf } from '../support/deployment.ts';
import { login, pair } from '../support/events.ts';
import { startLedgerProxy } from '../support/ledger-proxy.ts';
import { boardKey } from '../support/rows.ts';
import { startStack } from '../support/start-servers.ts';
import { waitUntil, sleep } from '../support/wait.ts';

// FAULTS_SEED gives another schedule, and FAULTS_EVENTS another size.
const SEED = Number(process.env.FAULTS_SEED ?? 1);
const EVENT_COUNT = Number(process.env.FAULTS_EVENTS ?? 24_000);
const TIMEOUT_MS = 300_000 + EVENT_COUNT;
if (!Number.isSafeInteger(EVENT_COUNT) || EVENT_COUNT < 1_000) {
  throw new Error('FAULTS_EVENTS must be a whole number, and at least 1000');
}

const seeded = (arbitrary, numRuns) =>
  fc.sample(fc.noBias(arbitrary), { seed: SEED, numRuns });

let stack, proxy, deployment, bridge, worker;

async function startDeployment() {
  // One minute is the shortest life that immudb gives a session's token.
  stack = await startStack({ immudbArgs: ['--token-expiry-time=1'] });
  proxy = findImmudb() && (await startLedgerProxy(stack.env.IMMUDB_SERVER_URL));
  deployment = await Deployment.create(
    {
      ELECTORAL_LOG_PAIR_WINDOW_MS: '5000',
      ELECTORAL_LOG_CHECKPOINT_SECONDS: '5',
    },
    stack.env,
  );
  const env = proxy ? { IMMUDB_SERVER_URL: proxy.url } : {};
  // Only alive: a restart must not wait for a server that is itself down.
  const start = (role) =>
    deployment.start({ args: [`--role=${role}`], env, readyPath: '/healthz' });
  [bridge, worker] = [await start('bridge'), await start('worker')];
}

async function stopDeployment() {
  await deployment?.close();
  proxy?.close();
  await stack?.stop();
}

/** Numbered events: about one pair in ten, and one bad message in a hundred. */
async function planEvents(boards, eventCount) {
  const dice = await seeded(
    fc.tuple(fc.constantFrom(...boards), fc.nat(99)),
    eventCount,
  );
  const bad = [];
  const units = dice.map(([board, roll], n) => {
    if (roll === 0) {
      const broken = [
        { user_id: 'x'.repeat(41) },
        { election_event_id: '' },
        { message_type: 'internal' },
      ];
      bad.push(login(board, `Voter ${n}`, broken[n % broken.length]));
      return bad.slice(-1);
    }
    const events =
      roll <= 10 ? pair(board, `Voter ${n}`) : [login(board, `Voter ${n}`)];
    board.ids.push(...events.map(({ id }) => id));
    if (roll <= 10) board.pairs.push(events.map(({ id }) => id));
    return events;
  });
  return { units, bad };
}

/** Publishes in small confirmed batches, and again after a failure. */
async function trickle(units, durationMs) {
  const size = Math.ceil(units.length / (durationMs / 100));
  for (let start = 0; start < units.length; start += size) {
    const batch = units.slice(start, start + size).flat();
    await waitUntil(() => deployment.publish(batch), TIMEOUT_MS);
    await sleep(100);
  }
}

const restart = (server, signal) => async () => {
  await server.stop(signal);
  await sleep(500);
  await server.start();
};

/** Runs a fault at some moment while these events are being published. */
const during = (fault) => (units, delayMs) =>
  Promise.all([trickle(units, 3000), sleep(delayMs).then(fault)]);

function defineFaults(probeBoard, isFull) {
  const flowing = async () => {
    const probe = login(probeBoard, 'Probe');
    probeBoard.ids.push(probe.id);
    await waitUntil(() => deployment.publish(probe), TIMEOUT_MS);
    await rowsOf(probeBoard, probeBoard.ids.length, TIMEOUT_MS);
  };
  const everywhere = {
    'bridge killed': during(restart(bridge.server, 'SIGKILL')),
    'worker killed': during(restart(worker.server, 'SIGKILL')),
    'RabbitMQ restarted': during(restart(stack.servers.rabbitmq)),
    'Temporal killed': during(restart(stack.servers.temporal, 'SIGKILL')),
    async 'idle queue deleted'(units) {
      await flowing();
      await withBroker(deployment.queue, (connection) =>
        withChannel(connection, (channel) =>
          channel.deleteQueue(deployment.queue.queue, { ifEmpty: true }),
        ),
      );
      await trickle(units, 1000);
    },
  };
  const onImmudb = proxy && {
    'ledger killed': during(restart(stack.servers.immudb, 'SIGKILL')),
    async 'reply cut after commit'(units) {
      proxy.repliesToCut = 1;
      await trickle(units, 2000);
      await waitUntil(() => expect(proxy.repliesToCut).toBe(0), TIMEOUT_MS);
    },
  };
  async function expireSession(units) {
    await flowing();
    const { logins } = proxy;
    await Promise.all([trickle(units, 30_000), sleep(65_000)]);
    await flowing();
    expect(proxy.logins).toBeGreaterThan(logins);
  }
  const round = Object.entries({ ...everywhere, ...onImmudb });
  const faults = Array.from({ length: isFull ? 3 : 1 }, () => round).flat();
  if (isFull && proxy) faults.push(['ledger session expired', expireSession]);
  return { faults, flowing };
}

async function checkBoard(board) {
  await waitUntil(async () => {
    const highestId = await board.ledger.highestRowId(board.name);
    expect(highestId).toBeGreaterThanOrEqual(board.ids.length);
  }, TIMEOUT_MS);
  const rows = await rowsOf(board, board.ids.length, 0);
  expect(rows.map((row) => row.event_id).sort()).toEqual(board.ids.toSorted());
  const attempts = await waitUntil(async () => {
    const found = await attemptsOf(board, board.pairs.length, 0);
    expect(found.map(({ events }) => events).sort()).toEqual(
      board.pairs.toSorted(),
    );
    return found;
  }, TIMEOUT_MS);
  return { rows: rows.length, verdicts: attempts.length };
}

async function runFaults(isFull) {
  const boards = [];
  for (let n = 0; n < 5; n++) {
    boards.push({
      ...(await deployment.newBoard({ create: n > 0 })),
      ids: [],
      pairs: [],
    });
  }
  const [missing, ...healthy] = boards;
  const { units, bad } = await planEvents(
    boards.slice(0, -1),
    isFull ? EVENT_COUNT : 2_000,
  );
  const { faults, flowing } = defineFaults(boards.at(-1), isFull);
  const [schedule] = await seeded(
    fc.shuffledSubarray(faults, { minLength: faults.length }),
    1,
  );
  const delays = await seeded(
    fc.integer({ min: 200, max: 2500 }),
    schedule.length,
  );

  const share = Math.ceil(units.length / schedule.length);
  for (const [index, [, fault]] of schedule.entries()) {
    // Each fault meets a service that works, and not one that is still down.
    await flowing();
    await fault(units.slice(index * share, (index + 1) * share), delays[index]);
  }

  const counts = [];
  for (const board of healthy) counts.push(await checkBoard(board));
  const flowed = counts.reduce((sum, { rows }) => sum + rows, 0);
  await deployment.ledger.createBoard(missing.name);
  counts.push(await checkBoard(missing));
  await deployment.drained();
  for (const board of boards) {
    const options = { publicKeys: [boardKey.publicKey], strict: true };
    expect(await verifyBoard(board, options)).toMatchObject({
      ok: true,
      findings: [],
      coverage: { sealed: board.ids.length },
    });
    expect(await board.ledger.highestRowId(board.name)).toBe(board.ids.length);
  }
  expect(await worker.metric('unsealed_rows')).toBe(0);
  const letters = await deployment.deadLetters();
  expect([...new Set(letters.map(({ id }) => id))].sort()).toEqual(
    bad.map(({ id }) => id).sort(),
  );

  const total = (name) => counts.reduce((sum, each) => sum + each[name], 0);
  process.stderr.write(
    [
      `\nFaults on ${deployment.ledger.kind}, seed ${SEED}: ${schedule.map(([name]) => name).join(', ')}`,
      ...(proxy
        ? []
        : ['SKIPPED without immudb: the faults of the ledger itself']),
      `good events   ${boards.flatMap(({ ids }) => ids).length} published, ${total('rows')} stored once, signed and sealed`,
      `bad messages  ${bad.length} published, ${letters.length} dead letters`,
      `pairs         ${boards.flatMap(({ pairs }) => pairs).length} published, ${total('verdicts')} verdicts`,
      `healthy rows  ${flowed} stored while one board was missing\n`,
    ].join('\n'),
  );
}

/** Defines the test. A full run has each fault three times, and lets the ledger's session expire. */
export function defineFaultTest({ isFull }) {
  beforeAll(startDeployment);
  afterAll(stopDeployment);
  it(
    'stores every event exactly once while things break',
    () => runFaults(isFull),
    8 * TIMEOUT_MS,
  );
}
