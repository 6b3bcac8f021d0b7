import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { toRealmName } from '../../core/events/election-event.ts';
import { DeadLetterPublisher } from '../../clients/queue/dead-letter-publisher.ts';
import { toEnvelope } from '../../clients/queue/envelope.ts';
import { createLogger } from '../../clients/logger.ts';
import { Metrics } from '../../clients/metrics.ts';
import { jsonLines } from '../support/cli.ts';
import {
  attemptsOf,
  deploymentPerTest,
  rowsOf,
} from '../support/deployment.ts';
import { runDoctor } from '../support/doctor.ts';
import { login } from '../support/events.ts';
import { undeliveredLine } from '../support/keycloak-log.ts';
import { journalled } from '../support/reconciling.ts';
import { happening, serveKeycloak } from '../support/stored-events.ts';
import { waitUntil } from '../support/wait.ts';
import { siteServer, textOf } from '../web/serve.ts';

const deploy = deploymentPerTest();
const keycloak = serveKeycloak();
const serve = siteServer();

async function election(env) {
  const deployment = await deploy({
    ELECTORAL_LOG_RECONCILE_SECONDS: '1',
    ...env,
  });
  const board = await deployment.newBoard();
  const file = join(deployment.directory.path, 'events.json');
  const stored = [];
  keycloak.holds(board, stored);
  let time = Date.now() - 600_000;
  /** Keycloak stores an event. Its message is returned, and not sent. */
  const happen = (name, more) => {
    const one = happening(name, (time += 1000), more);
    writeFileSync(file, JSON.stringify((stored.push(one.event), stored)));
    return { ...one.toMessage(board), event: one.event };
  };
  const compareWith = async (timings, ...flags) => {
    const result = await deployment.cli(
      ['compare', file, '--board', board.name, '--json', ...flags],
      { timings },
    );
    return { ...result, summary: jsonLines(result.stdout).at(-1) };
  };
  const compare = (...flags) => compareWith({}, ...flags);
  /** For a pipeline that cannot drain. */
  const addWhileStuck = () =>
    compareWith({ drainTimeoutMs: 1_000 }, '--add-missing');
  const verify = async () =>
    (await deployment.cli(['verify', '--board', board.name])).stdout;
  const expectCheck = (check, expected) =>
    waitUntil(async () =>
      expect((await runDoctor(deployment)).checks[check]).toMatchObject(
        expected,
      ),
    );
  return {
    deployment,
    board,
    file,
    happen,
    compare,
    addWhileStuck,
    verify,
    expectCheck,
  };
}

it('shows a gap at once, and stores the missing events once, marked and judged', async () => {
  const { deployment, board, file, happen, compare, verify, expectCheck } =
    await election();
  await deployment.start();
  const first = happen('Ana');
  const lost = [happen('Bea'), happen('Eva', { error: 'user_not_found' })];
  lost.push(
    happen('Eva', { error: 'access_denied', details: lost[1].event.details }),
  );
  await deployment.publish(first, happen('Ana'));
  await rowsOf(board, 2);
  const { checks } = await runDoctor(deployment);
  expect(checks['accepted events'].detail).toMatch(
    /^none that reached the queue is lost/,
  );
  expect(checks.comparison).toMatchObject({
    status: 'warning',
    detail: expect.stringContaining('not compared with Keycloak'),
  });

  const input = lost
    .map(({ event }) => undeliveredLine(board, event.time + 5))
    .join('');
  for (let times = 0; times < 2; times++)
    await deployment.cli(['keycloak-log', '-'], { input });
  await expectCheck('gaps', {
    status: 'failed',
    detail: expect.stringContaining('at least 3 events'),
  });
  expect(await verify()).toMatch(/known to be INCOMPLETE\.\n$/);
  const site = await serve(deployment.env);
  const page = (path) => textOf(fetch(`${site}${path}?board=${board.name}`));
  await waitUntil(async () =>
    expect(await page('/voters')).toContain(
      'Some logins are missing from the log',
    ),
  );
  await rowsOf(board, 2);

  expect(
    await deployment.cli(['publish', file, '--realm', toRealmName(board)]),
  ).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/already has 2 rows.*compare/),
  });
  // The page with the lost events was not saved.
  const whole = readFileSync(file, 'utf8');
  writeFileSync(file, JSON.stringify(JSON.parse(whole).toSpliced(1, 3)));
  expect(await compare('--add-missing')).toMatchObject({
    code: 2,
    summary: { matched: 2, missing: 0 },
  });
  writeFileSync(file, whole);
  expect(await compare()).toMatchObject({ code: 1, summary: { missing: 3 } });
  // At once, as if the first had crashed after sending.
  for (const { code } of await Promise.all([
    compare('--add-missing'),
    compare('--add-missing'),
  ]))
    expect(code).toBe(0);
  expect(await compare('--add-missing')).toMatchObject({
    code: 0,
    summary: { added: 0, matched: 5 },
  });
  expect((await rowsOf(board, 5)).slice(2)).toMatchObject(
    lost.map(({ event }) => ({
      event_id: `recovered-${event.id}`,
      time: new Date(event.time).toISOString().replace(/\.\d+/, ''),
    })),
  );
  expect(await attemptsOf(board, 1)).toMatchObject([
    { verdict: 'voter-not-registered' },
  ]);
  await waitUntil(async () =>
    expect((await runDoctor(deployment)).failed).toEqual([]),
  );
  expect(await verify()).toMatch(
    /was compared with Keycloak.*\nRecovered from Keycloak's stored events: 3 rows \(3-5\)/,
  );
  await waitUntil(async () => {
    const text = await page('/log');
    expect(text.match(/Recovered/g)).toHaveLength(3);
    expect(text).not.toContain('Some logins are missing');
  });
});

it('doubles no event that waits in the queue, in a hung bridge or among the dead letters', async () => {
  const { deployment, board, happen, compare, addWhileStuck } =
    await election();
  const refusal = (cause) => ({
    code: 2,
    stderr: expect.stringMatching(cause),
  });
  await deployment.publish(happen('In the queue'));
  expect(await compare()).toMatchObject({
    code: 2,
    summary: { missing: 0, undecided: 1 },
  });
  expect(await compare('--add-missing')).toMatchObject(
    refusal(/nothing was added.*1 events wait in RabbitMQ/),
  );

  const { server } = await deployment.start();
  await rowsOf(board, 1);
  process.kill(-server.pid, 'SIGSTOP');
  try {
    await deployment.publish(happen('In the bridge'));
    await waitUntil(async () => expect(await deployment.queued()).toBe(0));
    expect(await addWhileStuck()).toMatchObject(refusal(/nothing was added/));
  } finally {
    process.kill(-server.pid, 'SIGCONT');
  }
  await rowsOf(board, 2);

  const [{ id, content }] = [happen('Retries'), happen('Retries')];
  const letters = new DeadLetterPublisher(
    deployment.queue,
    new Metrics(),
    createLogger('silent'),
  );
  const rejection = {
    code: 'unknown-election-event',
    reason: 'it had no board',
  };
  await letters.park([
    { ...toEnvelope(id, content), receivedAt: Date.now(), rejection },
  ]);
  await letters.close();
  expect(await compare('--add-missing')).toMatchObject({
    code: 1,
    summary: { added: 1, missing: 1 },
  });
  await deployment.cli(['dead-letters', 'replay']);
  expect(await compare('--add-missing')).toMatchObject({
    code: 0,
    summary: { added: 0, rows: 4 },
  });
});

it('doubles no event that waits in Temporal, or that recover will bring back', async () => {
  const { deployment, board, happen, compare, addWhileStuck } =
    await election();
  await deployment.start({ args: ['--role=bridge'] });
  await deployment.publish(happen('Ana'));
  const { workflowId } = await waitUntil(
    async () =>
      (await deployment.workflows())[0] ?? Promise.reject(new Error('none')),
  );
  // Until the bridge has put it in the journal, the bridge is what holds it.
  await waitUntil(async () =>
    expect((await addWhileStuck()).stderr).toMatch(
      /nothing was added.*wait in Temporal/,
    ),
  );
  await deployment.client.workflow.getHandle(workflowId).terminate();
  await deployment.start({ args: ['--role=worker'] });
  await journalled(deployment, 0);
  expect((await compare('--add-missing')).stderr).toMatch(
    /nothing was added.*Run `recover` first/,
  );
  await deployment.cli(['recover']);
  await rowsOf(board, 1);
  expect(await compare('--add-missing')).toMatchObject({
    code: 0,
    summary: { added: 0, rows: 1 },
  });
});

it('keeps comparing, and keeps a gap that Keycloak has forgotten until it is accepted', async () => {
  const { deployment, board, happen, verify, expectCheck } = await election(
    keycloak.env(),
  );
  await deployment.start();
  // A past election, of which Keycloak has no realm.
  const past = await deployment.newBoard();
  await deployment.publish(
    login(past, 'Ana', { event_time_ms: Date.now() - 48 * 3600_000 }),
  );
  await rowsOf(past, 1);
  const schedule = deployment.client.schedule.getHandle(
    `${deployment.temporal.taskQueue}-comparison`,
  );
  const compareUntil = async (detail) => {
    await waitUntil(() => schedule.trigger('BUFFER_ONE'));
    await waitUntil(async () =>
      expect((await runDoctor(deployment)).findings).toContainEqual(
        expect.objectContaining({
          check: 'comparison',
          detail: expect.stringContaining(detail),
        }),
      ),
    );
  };
  const timeOf = ({ event }) => new Date(event.time).toISOString();
  const [first, , third] = ['Ana', 'Lost', 'Bea'].map((name) => happen(name));
  await deployment.publish(first, third);
  await compareUntil(`from ${timeOf(first)} to ${timeOf(third)}`);
  const gap = {
    status: 'failed',
    detail: expect.stringContaining('lacks 1 event '),
  };
  await expectCheck('gaps', gap);

  keycloak.events.splice(0, 2);
  const next = happen('Eva');
  await deployment.publish(next);
  await compareUntil(`from ${timeOf(first)} to ${timeOf(next)}`);
  await expectCheck('gaps', gap);
  expect((await deployment.cli(['recover', '--accept-loss'])).stdout).toContain(
    `accepted: ${board.name}`,
  );
  await expectCheck('gaps', { status: 'ok' });
  expect(await verify()).toMatch(/an operator accepted.*INCOMPLETE/s);

  keycloak.config.eventsEnabled = false;
  await compareUntil('its realm stores no events');
  expect((await runDoctor(deployment)).failed).toEqual(['comparison']);
});
