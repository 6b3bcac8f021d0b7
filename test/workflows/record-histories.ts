// `npm run record-histories` saves each history that test/histories/ lacks.
// It never replaces one: a saved history stands for workflows in production.
import { reportFeeder } from '../../clients/temporal/feeders.ts';
import { existsSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { historyToJSON } from '@temporalio/common/proto-utils';
import { startWitness } from '../audit/fake-witness.ts';
import { startReceiver } from '../support/receiver.ts';
import { failureOf, signalCorrelator } from '../support/correlator.ts';
import {
  attemptsOf,
  deploymentPerTest,
  rowsOf,
} from '../support/deployment.ts';
import { failure, login, logins, pair } from '../support/events.ts';
import { expiredLogin, undeliveredLine } from '../support/keycloak-log.ts';
import { useElection } from '../operations/election.ts';
import { serveKeycloak } from '../support/stored-events.ts';
import { waitUntil } from '../support/wait.ts';

const ROOT = join(import.meta.dirname, '../..');
const deploy = deploymentPerTest();
const witness = startWitness('witness.example');
const receiver = startReceiver();
const keycloak = serveKeycloak();
const election = useElection();

const ofType = (deployment, type) =>
  waitUntil(async () => {
    const [found] = await deployment.workflows(`WorkflowType = '${type}'`);
    return { workflowId: found.workflowId, runId: found.runId };
  });
const ofRow = ({ workflow_id }) => ({ workflowId: workflow_id });

async function verdictsInOutage(deployment, type) {
  const board = await deployment.newBoard({ create: false });
  await deployment.publish(failure(board, 'invalid_user_credentials'));
  await ofType(deployment, 'recordVerdicts');
  await deployment.ledger.createBoard(board.name);
  return ofType(deployment, type);
}

/** Each runs a case on a fresh service, and names the workflow to save. */
const SCENARIOS = {
  async 'single-event'(deployment, board) {
    await deployment.publish(login(board, 'Ana'));
    return ofRow((await rowsOf(board, 1))[0]);
  },
  async group(deployment, board) {
    await deployment.publish(logins(board, 60), pair(board, 'Bea'));
    return ofRow((await rowsOf(board, 62)).at(-1));
  },
  async 'retried-write'(deployment) {
    const board = await deployment.newBoard({ create: false });
    await deployment.publish(login(board, 'Ana'));
    const { workflowId } = await deployment.stuckWorkflow(board);
    await deployment.ledger.createBoard(board.name);
    return { workflowId };
  },
  async 'rejected-event'(deployment, board) {
    const first = login(board, 'Ana');
    await deployment.publish(first);
    const [row] = await rowsOf(board, 1);
    await deployment.publish({ ...login(board, 'Eva'), id: first.id });
    const all = await deployment.drained(2);
    return all.find(({ workflowId }) => workflowId !== row.workflow_id);
  },
  async pair(deployment, board) {
    await deployment.publish(
      pair(board, 'Bea'),
      failure(board, 'access_denied', 'Eva'),
    );
    await attemptsOf(board, 2);
    return ofType(deployment, 'correlateFailures');
  },
  async 'correlator-continued'(deployment, board) {
    const options = { maxHistoryLength: 1, memoryMs: 2000 };
    const cause = failureOf('c', 'user_not_found');
    const handle = await signalCorrelator(deployment, board, [cause], options);
    return { workflowId: handle.workflowId, runId: handle.signaledRunId };
  },
  async 'correlator-flood'(deployment, board) {
    const failures = Array.from({ length: 2400 }, (_, n) =>
      failureOf(`e${n}`, 'access_denied', `Voter ${n}`),
    );
    return signalCorrelator(deployment, board, failures, { memoryMs: 2000 });
  },
  async 'correlator-overdue'(deployment, board) {
    const options = { maxHistoryLength: 1, memoryMs: 2000 };
    const signal = (first, length, name) =>
      signalCorrelator(
        deployment,
        board,
        Array.from({ length }, (_, n) =>
          failureOf(`e${first + n}`, 'access_denied', name),
        ),
        options,
      );
    // The second comes while the first is being stored, and is too large to carry.
    const { workflowId, signaledRunId } = await signal(0, 1500, 'Ana');
    await signal(1500, 400, 'Bea'.repeat(900));
    return { workflowId, runId: signaledRunId };
  },
  'correlator-in-outage': (deployment) =>
    verdictsInOutage(deployment, 'correlateFailures'),
  'verdicts-in-outage': (deployment) =>
    verdictsInOutage(deployment, 'recordVerdicts'),
  async 'required-step'(deployment, board) {
    const failures = [
      failureOf('c', 'user_not_found'),
      failureOf('d', 'invalid_user_credentials'),
    ];
    return signalCorrelator(deployment, board, failures, { memoryMs: 2000 });
  },
  async 'slow-page'(deployment, board) {
    const denial = failureOf('d', 'access_denied');
    const failures = [
      failureOf('c', 'user_not_found'),
      { ...denial, at: denial.at + 2000 },
    ];
    return signalCorrelator(deployment, board, failures, { memoryMs: 2000 });
  },
  async causes(deployment, board) {
    const input = expiredLogin(board, 'Ana').lines;
    await deployment.cli(['keycloak-log', '-'], { input });
    return ofType(deployment, 'recordCauses');
  },
  async cosign(deployment, board) {
    witness.refusal = [409, '9\n'];
    await SCENARIOS.checkpoint(deployment, board);
    await waitUntil(() => expect(witness.requests).toBeGreaterThan(1));
    witness.refusal = undefined;
    return ofType(deployment, 'cosignCheckpoint');
  },
  async 'incident-reopened'({ client, temporal }) {
    const options = { workflowId: 'incident', taskQueue: temporal.taskQueue };
    const events = ['opened', 'opened', 'ended', 'opened', 'withdrawn'];
    for (const [asOf, event] of events.entries()) {
      await client.workflow.signalWithStart('announceIncident', {
        ...options,
        args: [3000],
        signal: 'reportChange',
        signalArgs: [
          { event, asOf, text: event, incident: { board: 'b', id: 'ca-1' } },
        ],
      });
    }
    return options;
  },
  async attestation(deployment, board) {
    await deployment.cli(['keycloak-log', '-'], {
      input: undeliveredLine(board),
    });
    return ofType(deployment, 'recordAttestation');
  },
  // The worker has no Keycloak, so the board fails, and the run with it.
  comparison: ({ client, temporal }) =>
    client.workflow.start('compareBoards', {
      workflowId: 'comparison',
      taskQueue: temporal.taskQueue,
    }),
  async authorities(deployment, board) {
    await deployment.services[0].server.stop();
    keycloak.holds(board, []);
    keycloak.exported = election.toRealm(board);
    election.publishCrl({ hours: 2 });
    await deployment.start({
      env: { ...keycloak.env(), ELECTORAL_LOG_CA_BUNDLE: election.bundle },
    });
    return ofType(deployment, 'watchAuthorities');
  },
  async feeders({ client, temporal: { taskQueue } }) {
    const report = () =>
      reportFeeder(client, taskQueue, {
        id: 'a',
        name: 'host',
        hasStopped: false,
      });
    await report();
    const { workflowId, runId } = await client.workflow
      .getHandle(`${taskQueue}-feeders`)
      .describe();
    await Promise.all(Array.from({ length: 99 }, report));
    return { workflowId, runId };
  },
  async close(deployment, board) {
    await deployment.publish(login(board, 'Ana'));
    const output = join(deployment.directory.path, 'archive');
    await deployment.cli(['close', '--board', board.name, '--output', output]);
    return ofType(deployment, 'closeElection');
  },
  async checkpoint(deployment, board) {
    await deployment.publish(login(board, 'Ana'));
    await rowsOf(board, 1);
    return deployment.client.workflow.start('checkpointBoards', {
      workflowId: `checkpoint-${board.name}`,
      taskQueue: deployment.temporal.taskQueue,
    });
  },
};

for (const [name, scenario] of Object.entries(SCENARIOS)) {
  const path = join(ROOT, 'test/histories', `${name}.json`);
  (existsSync(path) ? it.skip : it)(`records ${name}`, async () => {
    const deployment = await deploy({
      ELECTORAL_LOG_PAIR_MEMORY_SECONDS: '3',
      ELECTORAL_LOG_WITNESSES: witness.setting,
      ELECTORAL_LOG_WEBHOOK_URL: receiver.url,
    });
    await deployment.start();
    const { workflowId, runId } = await scenario(
      deployment,
      await deployment.newBoard(),
    );
    const handle = deployment.client.workflow.getHandle(workflowId, runId);
    await waitUntil(async () =>
      expect((await handle.describe()).closeTime).toBeDefined(),
    );
    const json = historyToJSON(await handle.fetchHistory());
    expect(json).toMatch(/workflowExecution(Completed|ContinuedAsNew|Failed)/);
    // The recording machine is nobody's business.
    writeFileSync(
      path,
      `${json.replaceAll(`@${hostname()}`, '@host').replaceAll(ROOT, '')}\n`,
    );
  });
}
