import { historyToJSON } from '@temporalio/common/proto-utils';
import { reportIncidentChange } from '../../clients/temporal/outside.ts';
import { attemptsOf } from '../support/deployment.ts';
import { failure, login } from '../support/events.ts';
import { ownTemporalPerFile } from '../support/own-temporal.ts';
import { startReceiver } from '../support/receiver.ts';
import { expectGauge } from '../support/reconciling.ts';
import { waitUntil } from '../support/wait.ts';

const { temporal, deploy } = ownTemporalPerFile();
const receiver = startReceiver();
const names = Array.from({ length: 12 }, (_, n) => `Hidden ${n}`);
const CA = 'Ana <!channel> & Co';

const deployWithWebhook = () =>
  deploy({
    ELECTORAL_LOG_WEBHOOK_URL: `${receiver.url}/secret-path`,
    ELECTORAL_LOG_WEBHOOK_TOKEN: 'sesame',
  });
const failAll = (deployment, board, ca) =>
  deployment.publish(
    names.map((name) => failure(board, 'access_denied', name, ca)),
  );
const accepted = (...ends) =>
  waitUntil(() =>
    expect(
      receiver.accepted.map(({ id }) => id.split('/').slice(2).join('/')),
    ).toEqual(ends),
  );
const announcing = (deployment) =>
  waitUntil(async () => {
    const all = await deployment.workflows("WorkflowType = 'announceIncident'");
    expect(all).toHaveLength(1);
    return deployment.client.workflow.getHandle(all[0].workflowId);
  });
const signalled = (handle, count) =>
  waitUntil(async () => {
    const { events } = await handle.fetchHistory();
    expect(
      events.filter((each) => each.workflowExecutionSignaledEventAttributes),
    ).toHaveLength(count);
  });

it('posts each change once and in order, with two workers and a restart', async () => {
  const deployment = await deployWithWebhook();
  const board = await deployment.newBoard();
  const both = [await deployment.start(), await deployment.start()];
  const open = `open_incidents{board="${board.name}",kind="ca"}`;
  receiver.status = 503;
  await failAll(deployment, board);
  await expectGauge(both[0], open, 1);
  const workflow = await announcing(deployment);
  await signalled(workflow, 2);
  await deployment.publish(names.map((name) => login(board, name)));
  await signalled(workflow, 4);
  await expectGauge(both[0], 'webhook_pending', 2);
  expect(await both[0].metric(open)).toBe(0);
  expect(await both[0].metric(`alarm_current{board="${board.name}"}`)).toBe(1);
  const metrics = await (await both[0].get('/metrics')).text();
  await Promise.all(both.map(({ server }) => server.stop('SIGKILL')));

  receiver.status = 204;
  const next = await deployment.start();
  await signalled(workflow, 5);
  await expectGauge(next, 'webhook_pending', 0);
  await accepted('opened', 'ended');
  const [{ id, incident, headers }] = receiver.accepted;
  expect(id).toBe(`${board.name}/${incident.id}/opened`);
  expect(incident).toMatchObject({
    board: board.name,
    ca: 'Example CA',
    open: true,
  });
  expect(headers).toMatchObject({
    'idempotency-key': id,
    authorization: 'Bearer sesame',
  });
  expect(new Set(receiver.refused.map((each) => each.id))).toEqual(
    new Set([id]),
  );

  const logs = metrics + [...both, next].map(({ log }) => log()).join();
  expect(JSON.stringify(receiver.accepted) + logs).not.toMatch(/Hidden/);
  expect(logs).not.toMatch(/secret-path|sesame|Example CA/);
  const history = historyToJSON(await workflow.fetchHistory());
  const payloads = [...history.matchAll(/"data": "(.*?)"/g)]
    .map(([, data]) => atob(data))
    .join();
  expect(payloads).toContain('Example CA');
  expect(history + payloads).not.toMatch(/secret-path|sesame|127\.0\.0\.1/);
  expect(history + workflow.workflowId).not.toMatch(
    new RegExp(`Example CA|${incident.id}`),
  );
});

it('gives an incident that reopens new ids, and drops what a lagging worker reports', async () => {
  const deployment = await deployWithWebhook();
  await deployment.start({ args: ['--role=worker'] });
  const { client, temporal } = deployment;
  const incident = { board: 'b', id: 'ca-1', kind: 'ca', start: 1 };
  const [first, lagging] = [
    { 10: 'opened', 20: 'ended', 30: 'opened' },
    {
      11: 'opened',
      21: 'ended',
      31: 'opened',
      41: 'withdrawn',
      51: 'opened',
      61: 'ended',
    },
  ].map(Object.entries);
  for (const [asOf, event] of [...first, ...lagging]) {
    await reportIncidentChange(client, temporal.taskQueue, incident, {
      event,
      asOf: +asOf,
      text: '',
      incident,
    });
  }
  await accepted(
    'opened',
    'ended',
    'opened/2',
    'withdrawn/2',
    'opened/3',
    'ended/3',
  );
});

it('raises the alarm while Temporal is down, and posts for Slack afterwards', async () => {
  const deployment = await deployWithWebhook();
  const board = await deployment.newBoard();
  const quiet = await deployment.start({
    env: {
      ELECTORAL_LOG_INCIDENTS: 'off',
      ELECTORAL_LOG_WEBHOOK_URL: '',
      ELECTORAL_LOG_WEBHOOK_TOKEN: '',
    },
  });
  await failAll(deployment, board, CA);
  await attemptsOf(board, 12);
  await quiet.server.stop();
  let service;
  await temporal.whileDown(async () => {
    service = await deployment.start({ readyPath: '/healthz' });
    await expectGauge(
      service,
      `open_incidents{board="${board.name}",kind="ca"}`,
      1,
    );
    await expectGauge(service, 'webhook_pending', 1);
    expect(receiver.accepted).toEqual([]);
  });
  await accepted('opened');
  const [{ text, incident }] = receiver.accepted;
  expect(incident.ca).toBe(CA);
  expect(text).toContain('Ana &lt;!channel&gt; &amp; Co');
  expect(text).not.toMatch(/[<>]/);
  await expectGauge(service, 'webhook_pending', 0);
});
