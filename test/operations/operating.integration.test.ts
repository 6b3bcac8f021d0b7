import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { classifyHeader } from '../../diagnosis/certificates/classify.ts';
import { generateSamplePki } from '../../diagnosis/certificates/samples.ts';
import { findImmudb } from '../../dev/immudb.ts';
import { freePort } from '../../dev/ports.ts';
import { formatBody } from '../../core/events/body.ts';
import { toRealmName } from '../../core/events/election-event.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { jsonLines } from '../support/cli.ts';
import {
  attemptsOf,
  deploymentPerTest,
  rowsOf,
  sharedServers,
} from '../support/deployment.ts';
import { failure, login, logins, message, pair } from '../support/events.ts';
import { startLedgerProxy } from '../support/ledger-proxy.ts';
import { newKey } from '../support/reconciling.ts';
import { loginEntry } from '../support/rows.ts';
import { waitUntil, sleep } from '../support/wait.ts';

const deploy = deploymentPerTest();
const withImmudb = findImmudb() ? it : it.skip;
const bridgeState = async (service) =>
  (await (await service.get('/readyz')).json()).checks.bridge;

it('hands over to a standby bridge, and drains on SIGTERM', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  const closed = `amqp://127.0.0.1:${await freePort()}`;
  const env = { AMQP_ADDR: `${closed},${deployment.env.AMQP_ADDR}` };
  const first = await deployment.start({ args: ['--role=bridge'], env });
  const second = await deployment.start({ args: ['--role=bridge'] });
  await deployment.start({ args: ['--role=worker'] });
  const worker = await deployment.start({ args: ['--role=worker'] });
  expect(await bridgeState(first)).toBe('consuming');
  expect(await bridgeState(second)).toBe('standby');

  const messages = logins(board, 3000);
  await deployment.publish(messages.slice(0, 2500));
  expect(await first.server.stop()).toBe(0);
  await deployment.publish(messages.slice(2500));
  const rows = await rowsOf(board, messages.length);
  expect(rows.map((row) => row.event_id)).toEqual(messages.map(({ id }) => id));
  expect(await bridgeState(second)).toBe('consuming');
  expect(await worker.server.stop()).toBe(0);
  const lines = jsonLines(first.log()).map(({ msg }) => msg);
  expect(lines[0]).toMatch(/ELECTORAL_LOG_PAYLOAD_KEYS is not set/);
  expect(lines.at(-1)).toBe('stopped');
});

it('starts a workflow for each event with --max-batch 1', async () => {
  const deployment = await deploy({ ELECTORAL_LOG_CHECKPOINT_SECONDS: '1' });
  const board = await deployment.newBoard();
  await deployment.publish(logins(board, 20), pair(board, 'Bea'));
  await deployment.start({ args: ['--max-batch=1', '--max-parallel=4'] });
  const rows = await rowsOf(board, 22);
  expect(new Set(rows.map((row) => row.workflow_id)).size).toBe(22);
  await attemptsOf(board, 1);

  // The schedule signs a checkpoint, and the board verifies against it.
  await waitUntil(async () =>
    expect((await latestCheckpoint(board)).size).toBe(22),
  );
  const saved = join(deployment.directory.path, 'checkpoint');
  writeFileSync(saved, (await latestCheckpoint(board)).text);
  const args = ['verify', '--board', board.name, '--checkpoint', saved];
  expect(await deployment.cli(args)).toMatchObject({ code: 0 });
});

it('joins a pair that a restart of the service split', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  const [cause, denial] = pair(board, 'Bea');
  const service = await deployment.start();
  await deployment.publish(cause);
  await attemptsOf(board, 1);
  await deployment.drained();
  await service.server.stop('SIGKILL');
  await deployment.publish(denial);
  await deployment.start();
  await waitUntil(async () =>
    expect(await attemptsOf(board, 1)).toMatchObject([
      { verdict: 'voter-not-registered', events: [cause.id, denial.id] },
    ]),
  );
});

it('waits on a board in the other dialect, until told', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  await new BoardWriter(board).append([
    loginEntry('a', {}, { dialect: '9.2' }),
  ]);
  const service = await deployment.start();
  await deployment.publish(login(board, 'Ana'));
  const { raw } = await deployment.stuckWorkflow(board);
  expect(raw.pendingActivities[0].lastFailure.message).toMatch(
    /ELECTORAL_LOG_DIALECT=9\.2/,
  );
  const doctor = await deployment.cli(['doctor', '--board', board.name]);
  expect(doctor.stdout).toMatch(/failed .*dialect: 9\.2/);
  await service.server.stop();
  await deployment.start({ args: ['--upgraded-boards', board.name] });
  await rowsOf(board, 2);
});

it('parks an unknown election event, and replays it as it came', async () => {
  const deployment = await deploy({ ELECTORAL_LOG_UNKNOWN_EVENT_SECONDS: '2' });
  const board = await deployment.newBoard({ create: false });
  const event = login(board, 'Ana');
  await deployment.start();
  await deployment.publish(event);
  const [workflow] = await deployment.drained();
  expect(workflow.searchAttributes.ElectoralOutcome).toEqual(['rejected']);
  const [letter] = await deployment.deadLetters();
  expect(letter.code).toBe('unknown-election-event');
  expect(letter.content.toString()).toBe(event.content);

  await deployment.ledger.createBoard(board.name);
  expect((await deployment.cli(['dead-letters', 'replay'])).code).toBe(0);
  const [row] = await rowsOf(board, 1);
  expect(row.event_id).toBe(event.id);
  expect(Date.parse(row.time) / 1000).toBe(
    Math.floor(letter.receivedAt / 1000),
  );
  expect(await deployment.deadLetters()).toEqual([]);
});

it('works in a namespace without the search attributes', async () => {
  const deployment = await deploy({ TEMPORAL_NAMESPACE: `n${randomUUID()}` });
  await deployment.connection.workflowService.registerNamespace({
    namespace: deployment.temporal.namespace,
    workflowExecutionRetentionPeriod: { seconds: 86400 },
  });
  const board = await deployment.newBoard();
  const service = await deployment.start();
  await deployment.publish(pair(board, 'Bea'));
  await attemptsOf(board, 1);
  await deployment.drained();
  expect(service.log()).toMatch(/search-attribute create .*ElectoralBoard/);
});

it('keeps names and keys out of histories, logs and metrics', async () => {
  const [oldKey, token] = [newKey('old'), randomUUID()];
  const deployment = await deploy({
    ELECTORAL_LOG_PAYLOAD_KEYS: oldKey,
    ELECTORAL_LOG_CODEC_TOKEN: token,
  });
  const board = await deployment.newBoard({ create: false });
  const before = await deployment.start();
  await deployment.publish(
    login(board, 'Secreta', { username: 'Secreta' }),
    pair(board, 'Secreta'),
    login(board, 'Secreta', { message_type: 'Secreta' }),
    login(board, 'Secreta', { user_id: 'Secreta'.repeat(9) }),
    { id: 'broken', content: 'Secreta' },
  );
  const { raw } = await deployment.stuckWorkflow(board);
  expect(raw.pendingActivities[0].lastFailure.message).toBe('Encoded failure');
  await before.server.stop();

  // A rotation: the waiting workflows are under the old key.
  const env = { ELECTORAL_LOG_PAYLOAD_KEYS: `${newKey('new')},${oldKey}` };
  const after = await deployment.start({ env });
  await deployment.ledger.createBoard(board.name);
  await rowsOf(board, 4);
  await attemptsOf(board, 1);

  const histories = [];
  for (const { workflowId } of await deployment.workflows("RunId != 'x'")) {
    const handle = deployment.client.workflow.getHandle(workflowId);
    histories.push(await handle.fetchHistory());
  }
  const metrics = await (await after.get('/metrics')).text();
  const stored = histories.map((history) =>
    Buffer.concat(history.events.map((e) => e.constructor.encode(e).finish())),
  );
  const everything = [...stored, before.log(), after.log(), metrics].join();
  expect(everything).toMatch(/encryption-key-id..old[^]*electoral_log_written/);
  expect(everything).toMatch(/encryption-key-id..new/);
  for (const secret of ['Secreta', vectors.keys.system.private_der_b64]) {
    expect(everything).not.toContain(secret);
  }

  const [payload] = histories
    .map(({ events }) => events[0].workflowExecutionStartedEventAttributes)
    .find(({ workflowType }) => workflowType.name === 'recordEvents')
    .input.payloads;
  const decode = (path, headers) =>
    fetch(after.url + path, {
      method: 'POST',
      headers,
      body: JSON.stringify({ payloads: [payload] }),
    });
  expect((await decode('/codec/decode')).status).toBe(401);
  expect((await decode(`/codec/${token}x/decode`)).status).toBe(401);
  for (const reply of [
    await decode(`/codec/${token}/decode`),
    await decode('/codec/decode', { authorization: `Bearer ${token}` }),
  ]) {
    const [{ data }] = (await reply.json()).payloads;
    expect(atob(data)).toContain('Secreta');
  }
  expect(await deployment.cli(['replay'], { env })).toMatchObject({ code: 0 });
});

it("sharpens verdicts with the event's bundle, which delays no row", async () => {
  const deployment = await deploy();
  const [board, hanging] = [
    await deployment.newBoard(),
    await deployment.newBoard(),
  ];
  const pki = await generateSamplePki();
  const harvest = createServer((request, response) => {
    if (request.url.includes(board.electionEventId))
      response.end(pki.bundlePem);
  });
  await once(harvest.listen(0, '127.0.0.1'), 'listening');
  const edge = join(deployment.directory.path, 'edge.pem');
  writeFileSync(edge, (await generateSamplePki()).bundlePem);
  try {
    const url = `http://127.0.0.1:${harvest.address().port}/{event}/pem`;
    const service = await deployment.start({
      args: ['--ca-bundle', url, '--edge-bundle', edge],
    });
    const event = (message_type, error, { header }) =>
      message(board, {
        message_type,
        body: formatBody({ error, certificate: classifyHeader(header) }),
      });
    const withHeader = {
      id: randomUUID(),
      time: Date.now(),
      type: 'LOGIN_ERROR',
      error: 'access_denied',
      realmName: toRealmName(board),
      details: { 'ssl-client-cert': pki.untrusted.header },
    };
    await deployment.publish(
      { id: withHeader.id, content: JSON.stringify(withHeader) },
      event('LOGIN_ERROR', 'access_denied', pki.registered),
      event('LOGIN', undefined, pki.untrusted),
      login(hanging, 'Ana'),
      failure(hanging, 'access_denied', 'Eva'),
    );
    expect((await rowsOf(board, 3))[0].body).toMatch(/^access_denied .*Begoña/);
    expect((await attemptsOf(board, 2)).map(({ detail }) => detail)).toEqual([
      'no CA named "AC Desconocida" is in this event\'s bundle',
      expect.stringMatching(/in the bundle but not in the edge truststore/),
    ]);
    expect(await service.metric('untrusted_logins_total')).toBe(1);
    expect(service.log()).toMatch(/a login succeeded, although no CA named/);
    await rowsOf(hanging, 2);
    expect((await attemptsOf(hanging, 1))[0].detail).toBeNull();
  } finally {
    harvest.close().closeAllConnections();
  }
});

withImmudb('holds a ledger outage in Temporal, then drains it', async () => {
  const deployment = await deploy();
  const board = await deployment.newBoard();
  const proxy = await startLedgerProxy(sharedServers().IMMUDB_SERVER_URL);
  try {
    const env = { IMMUDB_SERVER_URL: proxy.url, ELECTORAL_LOG_MAX_BATCH: '50' };
    const service = await deployment.start({ env });
    proxy.goDown();
    for (let round = 0; round < 5; round++) {
      await deployment.publish(logins(board, 198), pair(board, `Bea ${round}`));
      await sleep(500);
    }
    await waitUntil(async () => {
      expect(await service.metric('received_total')).toBe(1000);
      expect(await service.metric('backlog_workflows')).toBeGreaterThan(18);
    });
    expect((await service.get('/readyz')).status).toBe(503);
    expect((await service.get('/healthz')).status).toBe(200);

    Object.assign(proxy, { down: false, repliesToCut: 1 });
    await rowsOf(board, 1000);
    await attemptsOf(board, 5);
    await deployment.drained();
    expect(proxy.repliesCut).toBe(1);
    expect(await service.metric('conflicts_total')).toBe(0);
    expect(await service.metric('written_total')).toBe(1000);
  } finally {
    proxy.close();
  }
});
