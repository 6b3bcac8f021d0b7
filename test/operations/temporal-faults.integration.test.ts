import { randomUUID } from 'node:crypto';
import { readBacklog } from '../../operations/backlog.ts';
import { CLI, jsonLines } from '../support/cli.ts';
import { attemptsOf, rowsOf } from '../support/deployment.ts';
import { login, logins, pair } from '../support/events.ts';
import { ownTemporalPerFile } from '../support/own-temporal.ts';
import {
  doctorFailures,
  expectGauge,
  expectWhole,
  journalled,
  peek,
} from '../support/reconciling.ts';
import { waitUntil } from '../support/wait.ts';
import { siteServer, textOf } from '../web/serve.ts';

const { temporal, deploy } = ownTemporalPerFile();
const serve = siteServer();

it("starts again what it still has after Temporal's database is lost, and reports the rest", async () => {
  const deployment = await deploy({ ELECTORAL_LOG_CHECKPOINT_SECONDS: '2' });
  const [lost, kept] = [
    await deployment.newBoard({ create: false }),
    await deployment.newBoard({ create: false }),
  ];
  const first = await deployment.start({ args: ['--role=bridge'] });
  const standby = await deployment.start();
  const gone = logins(lost, 20);
  const startedAt = Date.now();
  await deployment.publish(gone);
  await journalled(deployment, 20);
  const entry = await peek(deployment, `${deployment.queue.queue}_journal`);
  expect(entry).toContain(gone[0].id);
  expect(entry).not.toContain('Voter');
  expect(await first.server.stop()).toBe(0);
  await deployment.publish(logins(kept, 3), pair(kept, 'Bea'));
  await journalled(deployment, 25);

  await temporal.loseDatabase();
  // Before the boards exist: no reply of the ledger is needed to see the gap.
  await expectGauge(standby, 'lost_events', 20);
  for (const { name } of [lost, kept])
    await deployment.ledger.createBoard(name);
  await rowsOf(kept, 5);
  const id = `${deployment.temporal.taskQueue}-checkpoints`;
  await waitUntil(() => deployment.client.schedule.getHandle(id).describe());
  await deployment.publish(gone.slice(0, 2));
  await expectGauge(standby, 'lost_events', 18);
  await waitUntil(async () => {
    // The correlator was lost too, and perhaps the pair's verdict with it.
    expect((await deployment.cli(['recover'])).code).toBe(1);
    await attemptsOf(kept, 1, 0);
  });

  const [failure, ...others] = await doctorFailures(deployment);
  expect(others).toEqual([]);
  expect(failure).toMatch(
    `${lost.name}: 18 accepted events are not in the ledger`,
  );
  const [, from] = /between (\S+)/.exec(failure);
  expect(Date.parse(from)).toBeGreaterThanOrEqual(startedAt);
  const url = await serve(deployment.env);
  await waitUntil(async () =>
    expect(await textOf(fetch(url))).toMatch(/Missing 18 events/),
  );
  // Without the ledger, nothing is given up, and the gap still shows.
  const blind = await deployment.cli(['recover', '--accept-loss'], {
    env: { ELECTORAL_LOG_KEY_FILE: '' },
  });
  expect(blind).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/up to/),
  });

  const given = await deployment.cli(['recover', '--accept-loss', '--json']);
  expect(given.code).toBe(0);
  expect(jsonLines(given.stdout).flatMap((line) => line.event_ids)).toEqual(
    gone.slice(2).map(({ id }) => id),
  );
  await expectWhole(deployment, standby);
});

it('counts a paused workflow as backlog, and calls no reset lost', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard({ create: false });
  const service = await deployment.start();
  await deployment.publish(pair(board, 'Bea'));
  const { workflowService } = deployment.client;
  const call = (method, request) =>
    workflowService[method]({
      namespace: 'default',
      requestId: randomUUID(),
      ...request,
    });
  const { workflowId } = await deployment.stuckWorkflow(board);
  await waitUntil(async () =>
    expect(
      await deployment.workflows("WorkflowType = 'correlateFailures'"),
    ).toHaveLength(1),
  );
  for (const id of [workflowId, `correlate-${board.name}`]) {
    const { events } = await deployment.client.workflow
      .getHandle(id)
      .fetchHistory();
    await call('resetWorkflowExecution', {
      workflowExecution: { workflowId: id },
      workflowTaskFinishEventId: events.find(
        (event) => event.workflowTaskCompletedEventAttributes,
      ).eventId,
    });
  }
  // Server 1.31.0 cannot undo a pause that comes during the reset's workflow task.
  await waitUntil(async () => {
    const { raw } = await deployment.client.workflow
      .getHandle(workflowId)
      .describe();
    expect(raw.pendingActivities.map(({ attempt }) => attempt > 1)).toEqual([
      true,
    ]);
    expect(raw.pendingWorkflowTask).toBeNull();
  });
  await call('pauseWorkflowExecution', { workflowId });
  await waitUntil(async () => {
    const count = async (status) =>
      (await deployment.workflows(`ExecutionStatus = '${status}'`)).length;
    expect([await count('Terminated'), await count('Paused')]).toEqual([2, 1]);
  });
  const { taskQueue } = deployment.temporal;
  expect(
    (await readBacklog(deployment.client, taskQueue)).workflows,
  ).toBeGreaterThan(0);
  expect(await doctorFailures(deployment)).toEqual([
    `stalled workflows: 1, such as ${workflowId}: it is paused`,
  ]);
  await expectGauge(service, 'stalled_workflows', 1);
  await deployment.ledger.createBoard(board.name);
  await expectGauge(service, 'backlog_workflows', 1);

  await call('unpauseWorkflowExecution', { workflowId });
  await rowsOf(board, 2);
  await attemptsOf(board, 1);
  await expectWhole(deployment, service);
});

it('leaves no poll open for a stuck workflow, and lists little for a scrape', async () => {
  const deployment = await deploy({ ELECTORAL_LOG_MAX_PARALLEL: '120' });
  const board = await deployment.newBoard();
  await deployment.publish(logins(board, 120));
  const bridge = await deployment.start({
    // With the default timings, since the count of list calls depends on `gaugeCacheMs`.
    main: CLI,
    args: ['--role=bridge', '--max-batch=1'],
  });
  const polls = async () => {
    // The server updates this gauge when a poll begins.
    await deployment.client.workflow.result('none').catch(() => {});
    return temporal.metric('service_pending_requests', /ExecutionHistory"/);
  };
  await waitUntil(async () => expect(await polls()).toBeGreaterThan(50));
  await waitUntil(async () => expect(await polls()).toBeLessThan(5));

  await expectGauge(bridge, 'backlog_workflows', 120);
  const lists = () =>
    temporal.metric('service_requests', /(List|Count)WorkflowExecutions/);
  const [before, age] = [
    await lists(),
    await bridge.metric('oldest_unwritten'),
  ];
  let readings = 0;
  await waitUntil(async () => {
    readings++;
    expect(await bridge.metric('oldest_unwritten')).toBeGreaterThan(age + 2);
  });
  expect(readings).toBeGreaterThan(1);
  expect((await lists()) - before).toBeLessThanOrEqual(6);
  // No worker has ever reconciled, and the bridge does not pretend otherwise.
  expect(await bridge.metric('lost_events')).toBeNaN();
  expect(await bridge.metric('check_failed{check="report"}')).toBe(1);
});

it('records without the visibility store, and is unready without the database', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  const worker = await deployment.start({ args: ['--role=worker'] });
  await expectGauge(worker, 'backlog_workflows', 0);
  await temporal.withoutTable('executions_visibility', async () => {
    await deployment.start({ args: ['--role=bridge'] });
    await deployment.publish(login(board, 'Ana'));
    await rowsOf(board, 1);
    await expectGauge(worker, 'check_failed{check="backlog"}', 1);
    expect(await worker.metric('backlog_workflows')).toBeNaN();
  });
  await temporal.withoutTable('current_executions', async () => {
    expect((await worker.get('/readyz')).status).toBe(503);
  });
  await waitUntil(async () =>
    expect((await worker.get('/readyz')).status).toBe(200),
  );
});
