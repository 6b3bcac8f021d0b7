import { MESSAGES } from '../../ledger/tables.ts';
import { jsonLines } from '../support/cli.ts';
import { attemptsOf, rowsOf } from '../support/deployment.ts';
import { failure, login, message, pair } from '../support/events.ts';
import { ownTemporalPerFile } from '../support/own-temporal.ts';
import {
  deleteWorkflow,
  doctorFailures,
  expectGauge,
  expectWhole,
  newKey,
} from '../support/reconciling.ts';
import { loginEntry } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';

const { deploy } = ownTemporalPerFile();
// The correlator holds a lone event for an hour. A reconciliation waits a second.
const HOLDING = { ELECTORAL_LOG_PAIR_WINDOW_MS: '3600000' };

const correlatorHas = (deployment, board, count) =>
  waitUntil(async () => {
    const { events } = await deployment.client.workflow
      .getHandle(`correlate-${board.name}`)
      .fetchHistory();
    expect(
      events.filter((event) => event.workflowExecutionSignaledEventAttributes),
    ).toHaveLength(count);
  });

it("finds the rows that a deleted correlator held, and not Windmill's", async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  const { rows } = loginEntry('old', {
    type: 'LOGIN_ERROR',
    body: 'user_not_found',
  });
  await board.ledger.commit(board.name, [
    { table: MESSAGES, rows: [{ id: 1, ...rows[0] }] },
  ]);
  const holding = await deployment.start({ env: HOLDING });
  const lone = failure(board, 'access_denied', 'Eva');
  await deployment.publish(
    lone,
    message(board, { message_type: 'LOGIN_ERROR', body: 'communications Hi' }),
  );
  await rowsOf(board, 4);
  await correlatorHas(deployment, board, 1);
  await holding.server.stop();
  await deleteWorkflow(deployment, `correlate-${board.name}`);
  await waitUntil(async () =>
    expect(
      await deployment.workflows("WorkflowType = 'correlateFailures'"),
    ).toEqual([]),
  );

  const service = await deployment.start();
  expect(await doctorFailures(deployment)).toEqual([
    expect.stringMatching(
      `${board.name}: 1 failure rows have no verdict, from row 2`,
    ),
  ]);
  await expectGauge(service, 'unjudged_failures', 1);
  expect((await deployment.cli(['recover', '--dry-run'])).code).toBe(1);
  await attemptsOf(board, 0, 0);
  expect(await deployment.cli(['recover'])).toMatchObject({ code: 0 });
  expect(await attemptsOf(board, 1, 0)).toMatchObject([
    { verdict: 'chain-not-trusted', events: [lone.id] },
  ]);
  await expectWhole(deployment, service);
});

it('names a replaced key, mends what it can, and lists the rest', async () => {
  const deployment = await deploy({
    ELECTORAL_LOG_PAYLOAD_KEYS: newKey('old'),
  });
  const [board, unreadable, readable] = [
    await deployment.newBoard(),
    await deployment.newBoard({ create: false }),
    await deployment.newBoard({ create: false }),
  ];
  const terminate = async (stuck) => {
    await deployment.publish(login(stuck, 'Ana'));
    const { workflowId } = await deployment.stuckWorkflow(stuck);
    await deployment.client.workflow.getHandle(workflowId).terminate();
    return workflowId;
  };
  const before = await deployment.start();
  const [cause, denial] = pair(board, 'Bea');
  await deployment.publish(cause);
  const oldRun = await terminate(unreadable);
  await attemptsOf(board, 1);
  await before.server.stop();

  const env = { ELECTORAL_LOG_PAYLOAD_KEYS: newKey('new') };
  const service = await deployment.start({ env });
  const later = pair(board, 'Cai');
  await deployment.publish(denial, later);
  const newRun = await terminate(readable);
  for (const { name } of [unreadable, readable])
    await board.ledger.createBoard(name);
  await expectGauge(service, 'unjudged_failures', 3);
  await expectGauge(service, 'stalled_workflows', 1);
  expect(await doctorFailures(deployment, env)).toContainEqual(
    expect.stringMatching(
      /stalled workflows: 1, such as correlate-.*lacks the key "old"/,
    ),
  );

  const { code, stdout } = await deployment.cli(['recover', '--json'], { env });
  expect(jsonLines(stdout)).toMatchObject([
    { workflow_id: newRun, recovered_as: expect.any(String) },
    { kind: 'verdicts', board: board.name, rows: 3, error: null },
    {
      workflow_id: oldRun,
      error: expect.stringMatching(/lacks the key "old"/),
    },
  ]);
  expect(code).toBe(1);
  await rowsOf(readable, 1);
  // The denial has joined the cause that was judged alone, and a new correlator works.
  const last = pair(board, 'Dan');
  await deployment.publish(last);
  expect((await attemptsOf(board, 3)).map(({ events }) => events)).toEqual(
    [[cause, denial], later, last].map((both) => both.map(({ id }) => id)),
  );

  // With its workflow deleted, the event is still missed, until it is given up.
  await deleteWorkflow(deployment, oldRun);
  await expectGauge(service, 'lost_workflows', 0);
  expect(await service.metric('lost_events')).toBe(1);
  expect(
    (await deployment.cli(['recover', '--accept-loss'], { env })).code,
  ).toBe(0);
  await expectWhole(deployment, service, env);
});
