// Whatever fires an alert shows in `doctor`. Each fault is caused on real servers,
// and promtool runs the rules on what the service then exports.
import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Sender, withBroker } from '../../clients/queue/connection.ts';
import { toEnvelope } from '../../clients/queue/envelope.ts';
import { generateSamplePki } from '../../diagnosis/certificates/samples.ts';
import { CHECKPOINTS, latestCheckpoint } from '../../ledger/checkpoints.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { startWitness } from '../audit/fake-witness.ts';
import { insert, recordsOf } from '../audit/sealed-support.ts';
import { useElection } from './election.ts';
import { startOwnBroker } from '../support/broker.ts';
import { cleanEnv, CLI } from '../support/cli.ts';
import { undeliveredLine } from '../support/keycloak-log.ts';
import { serveKeycloak } from '../support/stored-events.ts';
import { rowsOf } from '../support/deployment.ts';
import { runDoctor } from '../support/doctor.ts';
import { failure, login, logins } from '../support/events.ts';
import { ownTemporalPerFile } from '../support/own-temporal.ts';
import { ALERTS, testRules } from '../support/promtool.ts';
import { startReceiver } from '../support/receiver.ts';
import { journalled } from '../support/reconciling.ts';
import { findStatement, toQueueMessage } from '../support/sequent.ts';
import { waitUntil } from '../support/wait.ts';
import { siteServer, textOf } from '../web/serve.ts';

const { temporal, deploy } = ownTemporalPerFile();
const [forked, down] = ['forked.example', 'down.example'].map(startWitness);
const receiver = startReceiver();
const keycloak = serveKeycloak();
const election = useElection();
const serve = siteServer();
const EVERY_SECOND = { ELECTORAL_LOG_CHECKPOINT_SECONDS: '1' };
const covered = [];

/** The service's gauges and counters, as if they stayed so for half an hour. */
async function scrape(service) {
  const text = await (await service.get('/metrics')).text();
  const lines = [...text.matchAll(/^(electoral_log_\S+) (\S+)$/gm)];
  return Object.fromEntries(
    lines.map(([, name, value]) => [name, `${value} `.repeat(30).trim()]),
  );
}

/** A test of `alerts`, each with the status that its check must have in `doctor`. */
function scenario(title, alerts, run) {
  covered.push(...Object.keys(alerts));
  const fires = Object.fromEntries(
    Object.keys(alerts).map((alert) => [alert, true]),
  );
  const expectShown = async (deployment, service) => {
    await waitUntil(async () => testRules(await scrape(service), fires));
    return waitUntil(async () => {
      const doctor = await runDoctor(deployment);
      for (const [alert, status] of Object.entries(alerts)) {
        expect(doctor.findings).toContainEqual(
          expect.objectContaining({
            check: ALERTS[alert],
            status,
            fix: expect.any(String),
          }),
        );
      }
      expect(doctor.code).toBe(+Object.values(alerts).includes('failed'));
      return doctor;
    });
  };
  it(title, () => run(expectShown), 300_000);
}

const checkpointed = (board, size) =>
  waitUntil(async () =>
    expect(await latestCheckpoint(board)).toMatchObject({ size }),
  );

it('has a scenario for each alert', () => {
  expect([...new Set(covered)].sort()).toEqual(Object.keys(ALERTS).sort());
});

scenario(
  'shows what is wrong with the log, the voters and the outside, all at once',
  {
    DeadLetters: 'warning',
    VotesNotStored: 'failed',
    UntrustedLogin: 'failed',
    UnsealedRows: 'failed',
    CheckpointsStopped: 'failed',
    WentBack: 'failed',
    WitnessRefusesFork: 'failed',
    WitnessFailing: 'warning',
    Incident: 'warning',
    WebhookFailing: 'warning',
  },
  async (expectShown) => {
    const deployment = await deploy({
      ...EVERY_SECOND,
      ELECTORAL_LOG_WITNESSES: `${forked.setting},${down.setting}`,
      ELECTORAL_LOG_WEBHOOK_URL: receiver.url,
    });
    const [board, voting] = [
      await deployment.newBoard(),
      await deployment.newBoard(),
    ];
    const bundle = join(deployment.directory.path, 'bundle.pem');
    writeFileSync(bundle, (await generateSamplePki()).bundlePem);
    const service = await deployment.start({ args: ['--ca-bundle', bundle] });
    const silent = Object.fromEntries(
      Object.keys(ALERTS).map((alert) => [alert, false]),
    );
    await waitUntil(async () => {
      await testRules(await scrape(service), silent);
      const { checks } = await runDoctor(deployment);
      const named = Object.values(ALERTS).filter(
        (check) =>
          !['reconciliation', 'comparison', 'CAs and CRLs'].includes(check),
      );
      expect(named.filter((check) => checks[check]?.status !== 'ok')).toEqual(
        [],
      );
    });

    [forked.refusal, down.refusal, receiver.status] = [
      [409, '99\n'],
      [503],
      503,
    ];
    await deployment.publish(
      logins(board, 3),
      { id: 'bad', content: '{' },
      toQueueMessage({
        ...findStatement('CastVoteWithChannel').input,
        tenant_id: '',
      }),
      Array.from({ length: 12 }, (_, n) =>
        failure(voting, 'access_denied', `V${n}`),
      ),
    );
    await checkpointed(board, 3);
    const [genuine] = await recordsOf(board, MESSAGES);
    await insert(board, MESSAGES, { ...genuine, id: 4 });
    await checkpointed(board, 4);
    await board.ledger.execute(
      board.name,
      `DELETE FROM ${CHECKPOINTS.name} WHERE first_row = 4`,
    );
    await deployment.publish(login(board, 'Ana'));
    const { checks } = await expectShown(deployment, service);
    expect(checks.checkpoints.detail).toContain(
      'the checkpoint for 4 rows was deleted',
    );
    const url = await serve(deployment.env);
    await waitUntil(async () =>
      expect(await textOf(fetch(url))).toMatch(/Other failing checks 4/),
    );
  },
);

scenario(
  'shows what Temporal holds up or has lost',
  {
    Behind: 'failed',
    LostWorkflows: 'failed',
    LostEvents: 'failed',
    UnjudgedFailures: 'failed',
    StalledWorkflows: 'failed',
  },
  async (expectShown) => {
    const deployment = await deploy();
    const board = await deployment.newBoard();
    const [late, lost] = [
      await deployment.newBoard({ create: false }),
      await deployment.newBoard({ create: false }),
    ];
    const service = await deployment.start();
    const { id, content } = login(late, 'Ana');
    const stamped = toEnvelope(id, content);
    stamped.properties.headers = {
      ...stamped.properties.headers,
      timestamp_in_ms: Date.now() - 600_000,
    };
    await withBroker(deployment.queue, async (connection) =>
      (await Sender.open(connection, deployment.queue.queue)).send([stamped]),
    );
    await deployment.publish(
      login(lost, 'Bea'),
      failure(board, 'access_denied', 'Eva'),
    );
    await journalled(deployment, 2);
    const { workflowId } = await deployment.stuckWorkflow(lost);
    await deployment.client.workflow.getHandle(workflowId).terminate();
    await deployment.client.workflowService.pauseWorkflowExecution({
      namespace: 'default',
      requestId: 'pause',
      workflowId: `correlate-${board.name}`,
    });
    await deployment.publish(failure(board, 'access_denied', 'Cai'));
    await expectShown(deployment, service);
  },
);

scenario(
  "shows what is wrong with Keycloak's log and events",
  { DiffersFromKeycloak: 'failed', NotCompared: 'failed', NoCauses: 'failed' },
  async (expectShown) => {
    const deployment = await deploy({
      ...keycloak.env(),
      ELECTORAL_LOG_KEYCLOAK_CLIENT_SECRET: 'wrong',
    });
    const board = await deployment.newBoard();
    const service = await deployment.start();
    const expectFeeders = (status, detail) =>
      waitUntil(async () =>
        expect(
          (await runDoctor(deployment)).checks['keycloak-log'],
        ).toMatchObject({
          status,
          detail: expect.stringContaining(detail),
        }),
      );
    const log = join(deployment.directory.path, 'keycloak.log');
    writeFileSync(log, undeliveredLine(board));
    const follow = () =>
      spawn(process.execPath, [CLI, 'keycloak-log', '--follow', log], {
        env: cleanEnv(deployment.env),
        cwd: deployment.directory.path,
        stdio: 'ignore',
      });
    let feeder = follow();
    try {
      await expectFeeders('ok', '1 running');
      feeder.kill();
      await expectFeeders('failed', 'has stopped');
      feeder = follow();
      await expectFeeders('ok', '1 running');

      // It follows a file that has no line of these.
      const event_time_ms = Date.now() - 60_000;
      await deployment.publish(
        Array.from({ length: 5 }, (_, n) =>
          login(board, `V${n}`, {
            message_type: 'LOGIN_ERROR',
            body: `access_denied voter_cert_subject_dn=CN=V${n} ca_cert_issuer_cn=CA`,
            event_time_ms,
          }),
        ),
      );
      await deployment.client.schedule
        .getHandle(`${deployment.temporal.taskQueue}-comparison`)
        .trigger();
      const { checks } = await expectShown(deployment, service);
      expect(checks['keycloak-log'].detail).toContain(
        '5 of the last 5 failed logins match no line',
      );
      const url = await serve(deployment.env);
      await waitUntil(async () =>
        expect(await textOf(fetch(url))).toMatch(
          /Missing 1 event.*Causes of failures Not coming in/s,
        ),
      );
    } finally {
      feeder.kill('SIGKILL');
    }
  },
);

scenario(
  'warns of a CRL before it runs out, once, until it is seen to be renewed',
  { CaOrCrl: 'failed' },
  async (expectShown) => {
    const deployment = await deploy({
      ...keycloak.env(),
      ELECTORAL_LOG_CA_BUNDLE: election.bundle,
      ELECTORAL_LOG_WEBHOOK_URL: receiver.url,
    });
    const board = await deployment.newBoard();
    keycloak.holds(board, []);
    keycloak.exported = election.toRealm(board);
    const dueAt = election.publishCrl({ hours: 2 });
    const service = await deployment.start();
    const events = () =>
      receiver.accepted
        .filter(({ incident }) => incident.board === board.name)
        .map(({ event }) => event);
    const schedule = deployment.client.schedule.getHandle(
      `${deployment.temporal.taskQueue}-authorities`,
    );
    const watch = async () => {
      const { numActionsTaken } = (await schedule.describe()).info;
      await schedule.trigger('BUFFER_ONE');
      await waitUntil(async () => {
        const { info } = await schedule.describe();
        expect(info.numActionsTaken).toBeGreaterThan(numActionsTaken);
        await deployment.client.workflow.result(
          info.recentActions.at(-1).action.workflow.workflowId,
        );
      });
    };
    await expectShown(deployment, service);
    expect(await service.metric('crl_due_at_seconds')).toBe(dueAt / 1000);
    expect(await textOf(fetch(await serve(deployment.env)))).toContain(
      'A revocation list runs out at',
    );

    await watch();
    // Keycloak cannot be read, so nobody knows whether it is mended.
    keycloak.exported = { ...election.toRealm(board), eventsListeners: 1 };
    await watch();
    await expectShown(deployment, service);
    expect(events()).toEqual(['warning']);

    keycloak.exported = election.toRealm(board);
    election.publishCrl();
    await watch();
    await waitUntil(async () => {
      expect(events()).toEqual(['warning', 'cleared']);
      await testRules(await scrape(service), { CaOrCrl: false });
    });
  },
);

scenario(
  'shows a check that cannot run, and no bridge',
  { CheckFailed: 'failed', NoBridge: 'warning' },
  async (expectShown) => {
    const deployment = await deploy();
    const service = await deployment.start({ args: ['--role=worker'] });
    await withBroker(deployment.queue, async (connection) => {
      const sender = await Sender.open(
        connection,
        `${deployment.queue.queue}_journal`,
      );
      await sender.send([{ content: Buffer.from('{}'), properties: {} }]);
    });
    await expectShown(deployment, service);
  },
);

scenario(
  "shows that a worker's index is unreadable",
  { IncidentsUnknown: 'failed' },
  async (expectShown) => {
    const deployment = await deploy();
    await deployment.newBoard();
    // A file, and only the worker has the setting.
    const env = {
      ELECTORAL_LOG_WEB_INDEX_DIR: deployment.env.ELECTORAL_LOG_KEY_FILE,
    };
    const service = await deployment.start({ env });
    await expectShown(deployment, service);
    await service.server.stop();
    expect((await runDoctor(deployment, [], env)).failed).toContainEqual(
      expect.stringMatching(/: index$/),
    );
  },
);

scenario(
  "shows the broker's alarm",
  { BrokerAlarm: 'failed' },
  async (expectShown) => {
    const broker = await startOwnBroker();
    try {
      const deployment = await deploy({ AMQP_ADDR: broker.url });
      await deployment.publish({ id: 'bad', content: '{' });
      await broker.setDiskAlarm(true);
      await expectShown(deployment, await deployment.start());
    } finally {
      await broker.stop();
    }
  },
);

scenario(
  'shows each way in which checkpoints stop',
  { CheckpointsStopped: 'failed' },
  async (expectShown) => {
    const deployment = await deploy(EVERY_SECOND);
    const board = await deployment.newBoard();
    const expectCheckpoints = (code, detail) =>
      waitUntil(async () =>
        expect(
          await runDoctor(deployment, [], {}, { unclaimedTaskMs: 3_000 }),
        ).toMatchObject({
          code,
          checks: { checkpoints: { detail: expect.stringMatching(detail) } },
        }),
      );
    // Before the first start, nothing has stopped.
    await expectCheckpoints(0, /no schedule/);
    const service = await deployment.start();
    await deployment.publish(login(board, 'Ana'));
    await rowsOf(board, 1);
    await checkpointed(board, 1);
    const schedule = deployment.client.schedule.getHandle(
      `${deployment.temporal.taskQueue}-checkpoints`,
    );
    await schedule.pause();
    expect(
      (await expectShown(deployment, service)).checks.checkpoints.detail,
    ).toMatch(/is paused/);
    await schedule.unpause();
    await expectCheckpoints(0, /succeeded/);
    await service.server.stop();
    await expectCheckpoints(1, /no worker/);
    await schedule.delete();
    await expectCheckpoints(1, /no schedule/);
    await temporal.whileDown(() =>
      expectCheckpoints(1, /cannot reach Temporal/),
    );
  },
);
