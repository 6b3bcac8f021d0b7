import { randomUUID } from 'node:crypto';
import { toRealmName } from '../../core/events/election-event.ts';
import { MAX_MESSAGE_BYTES } from '../../core/events/queue-message.ts';
import { scanRows } from '../../ledger/rows.ts';
import { decodeMessage } from '../../core/statements/decode.ts';
import { Sender, withBroker } from '../../clients/queue/connection.ts';
import { toEnvelope } from '../../clients/queue/envelope.ts';
import keycloak from '../fixtures/keycloak-attempts.json' with { type: 'json' };
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { jsonLines } from '../support/cli.ts';
import { attemptsOf, Deployment, rowsOf } from '../support/deployment.ts';
import { failure, login, logins, message, pair } from '../support/events.ts';
import { expectedVerdicts } from '../support/keycloak.ts';
import { boardKey, collect, rowOfVector } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';

let deployment;
let service;
let board;

beforeAll(async () => {
  deployment = await Deployment.create({
    ELECTORAL_LOG_RECONCILE_SECONDS: '2',
  });
  service = await deployment.start();
});
afterAll(() => deployment.close());
beforeEach(async () => {
  board = await deployment.newBoard();
});

const workflowsOf = ({ name }) =>
  deployment.workflows(
    `ElectoralBoard = '${name}' AND WorkflowType = 'recordEvents'`,
  );

it('stores the four patterns, signed, and explains the failures', async () => {
  await deployment.publish(
    login(board, 'Ana'),
    pair(board, 'Bea'),
    failure(board, 'invalid_user_credentials'),
    failure(board, 'access_denied', 'Eva', 'Other CA'),
  );
  const attempts = await attemptsOf(board, 3);
  await rowsOf(board, 5);
  const args = ['--board', board.name];
  const { stdout } = await deployment.cli(['search', ...args, '--json']);
  expect(jsonLines(stdout).map(({ type, body }) => `${type}: ${body}`)).toEqual(
    [
      'LOGIN: voter_cert_subject_dn=CN=Ana,O=Example,C=ES ca_cert_issuer_cn=Example CA',
      'LOGIN_ERROR: user_not_found voter_cert_subject_dn=CN=Bea,O=Example,C=ES ca_cert_issuer_cn=Example CA',
      'LOGIN_ERROR: access_denied voter_cert_subject_dn=CN=Bea,O=Example,C=ES ca_cert_issuer_cn=Example CA',
      'LOGIN_ERROR: invalid_user_credentials',
      'LOGIN_ERROR: access_denied voter_cert_subject_dn=CN=Eva,O=Example,C=ES ca_cert_issuer_cn=Other CA',
    ],
  );
  expect(attempts.map(({ verdict }) => verdict).sort()).toEqual([
    'chain-not-trusted',
    'voter-not-registered',
    'wrong-password',
  ]);
  const printed = await deployment.cli(['attempts', ...args]);
  expect(printed.stdout).toMatch(/voter-not-registered[^]*?Rows: +2, 3/);
  expect(printed.stdout).toMatch(/By CA[^]*1 {2}Other CA/);
  for (const row of await collect(scanRows(board))) {
    const { statement, systemSignature } = decodeMessage(
      row.message,
      row.statement_kind,
    );
    expect(boardKey.publicKey.verify(statement, systemSignature)).toBe(true);
  }
});

it('gives a lone event a workflow that the list explains', async () => {
  await deployment.publish(login(board, 'Ana'));
  const [row] = await rowsOf(board, 1);
  const handle = deployment.client.workflow.getHandle(row.workflow_id);
  expect(await handle.result()).toMatchObject({ written: 1 });
  const description = await handle.describe();
  expect(await description.staticSummary()).toBe('`LOGIN`');
  expect(description.searchAttributes).toMatchObject({
    ElectoralBoard: [board.name],
    ElectoralEventType: ['LOGIN'],
    ElectoralOutcome: ['written'],
  });
});

it('groups a backlog, and keeps the order of the queue', async () => {
  const messages = logins(board, 5000);
  await deployment.publish(messages);
  const rows = await rowsOf(board, messages.length);
  expect(rows.map((row) => row.event_id)).toEqual(messages.map(({ id }) => id));
  expect(new Set(rows.map((row) => row.workflow_id)).size).toBeLessThan(100);
});

it('stores a redelivery once, and equal texts twice', async () => {
  const [first, sameText] = [login(board, 'Ana'), login(board, 'Ana')];
  const before = await service.metric('duplicates_total');
  await deployment.publish(first, first, sameText, first);
  await waitUntil(async () =>
    expect(await service.metric('duplicates_total')).toBe(before + 2),
  );
  const rows = await rowsOf(board, 2);
  expect(rows.map((row) => row.event_id)).toEqual([first.id, sameText.id]);
});

it('passes internal rows through, and splits a communication', async () => {
  const chosen = vectors.queue.filter(({ name }) =>
    /^2026 (internal|communication with)/.test(name),
  );
  await deployment.publish(
    chosen.map(({ input }) =>
      message(board, {
        ...input,
        tenant_id: board.tenantId,
        election_event_id: board.electionEventId,
      }),
    ),
  );
  await rowsOf(board, 4);
  const rows = await collect(scanRows(board));
  expect(rows.slice(0, 2).map((row) => row.statement_kind)).toEqual([
    'SendCommunications',
    'KeycloakUserEvent',
  ]);
  expect(rows.slice(2)).toMatchObject(
    chosen.slice(1).map(({ rows: [row] }) => rowOfVector(row)),
  );
});

it("records and explains a real Keycloak's raw events", async () => {
  const events = keycloak.attempts.flatMap((attempt) => attempt.events);
  const args = ['publish', '-', '--realm', toRealmName(board)];
  for (const copy of [events, events.toReversed()]) {
    const { code } = await deployment.cli(args, {
      input: JSON.stringify(copy),
    });
    expect(code).toBe(0);
  }
  const rows = await rowsOf(board, events.length);
  expect(rows.map((row) => [row.event_id, Date.parse(row.time)])).toEqual(
    events.map(({ id, time }) => [id, time - (time % 1000)]),
  );
  const attempts = await attemptsOf(board, expectedVerdicts.length);
  expect(attempts.map(({ verdict, events }) => ({ verdict, events }))).toEqual(
    expect.arrayContaining(expectedVerdicts),
  );
});

it("gives a row Keycloak's time, or else the broker's, if it is plausible", async () => {
  const now = Date.now() - (Date.now() % 1000);
  const [own, stamped, year] = [
    now - 7_200_000,
    now - 3_600_000,
    365 * 86_400_000,
  ];
  const cases = [
    [own, stamped, own],
    [own, undefined, own],
    [undefined, stamped, stamped],
    [now / 1000, stamped, stamped],
    [now + year, stamped, stamped],
    [now - year, now - year, 'arrival'],
    [undefined, now + year, 'arrival'],
    [undefined, 'yesterday', 'arrival'],
  ];
  const envelopes = cases.map(([event_time_ms, stamp]) => {
    const { id, content } = login(board, 'Ana', { event_time_ms });
    const envelope = toEnvelope(id, content);
    envelope.properties.headers.timestamp_in_ms = stamp;
    return envelope;
  });
  await withBroker(deployment.queue, async (connection) =>
    (await Sender.open(connection, deployment.queue.queue)).send(envelopes),
  );
  const times = (await rowsOf(board, cases.length))
    .map(({ time }) => Date.parse(time))
    .map((time) => (time >= now && time <= Date.now() ? 'arrival' : time));
  expect(times).toEqual(cases.map(([, , expected]) => expected));
});

it('stores messages up to the size limit', async () => {
  const big = (n) =>
    message(board, {
      message_type: 'LOGIN',
      body: `communications ${n}${'"'.repeat(MAX_MESSAGE_BYTES / 2 - 300)}`,
    });
  await deployment.publish(Array.from({ length: 80 }, (_, n) => big(n)));
  await waitUntil(async () =>
    expect(await board.ledger.highestRowId(board.name)).toBe(160),
  );
});

it('parks bad messages whole, and stores their neighbours', async () => {
  const withContent = (content) => ({ id: randomUUID(), content });
  const good = login(board, 'Ana');
  const bad = [
    ['not-json', withContent('{"input":')],
    ['not-json', withContent(Buffer.of(0x22, 0xff, 0x22))],
    ['wrong-shape', withContent('[[],{}]')],
    ['wrong-shape', login(board, 'Ana', { body: 7 })],
    ['no-election-event', login(board, 'Ana', { election_event_id: '' })],
    ['undecodable-row', login(board, 'Ana', { message_type: 'internal' })],
    ['value-too-long', login(board, 'Ana', { user_id: 'é'.repeat(21) })],
    ['too-large', login(board, 'x'.repeat(MAX_MESSAGE_BYTES))],
    ['id-reused', { ...login(board, 'Eva'), id: good.id }],
  ];
  await deployment.publish(
    good,
    bad.map(([, each]) => each),
    login(board, 'Bea'),
  );
  const nameless = toEnvelope('', login(board, 'Cai').content);
  await withBroker(deployment.queue, async (connection) => {
    const sender = await Sender.open(connection, deployment.queue.queue);
    await sender.send([{ ...nameless, properties: { expiration: '60000' } }]);
  });

  await rowsOf(board, 2);
  const letters = await waitUntil(async () => {
    const found = await deployment.deadLetters();
    expect(found.length).toBe(bad.length + 1);
    return found;
  });
  for (const [code, { id, content }] of bad) {
    const letter = letters.find((each) => each.id === id);
    expect(letter.code).toBe(code);
    expect(letter.reason).toMatch(/\w+ \w+/);
    expect(letter.content.equals(Buffer.from(content))).toBe(true);
  }
  expect(letters.find(({ id }) => id === null).code).toBe('no-id');
  const listed = await deployment.cli(['dead-letters', 'list', '--json']);
  expect(jsonLines(listed.stdout)).toHaveLength(letters.length);
});

it('shows why a board is stuck, and lets the others flow', async () => {
  const late = await deployment.newBoard({ create: false });
  const waiting = [...pair(late, 'Bea'), ...logins(late, 3000)];
  await deployment.publish(waiting, login(board, 'Ana'));
  await rowsOf(board, 1);
  const { raw } = await deployment.stuckWorkflow(late);
  expect(raw.pendingActivities[0].lastFailure.message).toBe(
    `board ${late.name} does not exist`,
  );
  await waitUntil(async () => {
    expect((await workflowsOf(late)).length).toBeGreaterThanOrEqual(3);
    expect(await service.metric('oldest_unwritten_seconds')).toBeGreaterThan(2);
  });

  const createdAt = Date.now();
  await deployment.ledger.createBoard(late.name);
  for (const { time } of await rowsOf(late, waiting.length)) {
    expect(Date.parse(time)).toBeLessThan(createdAt);
  }
  expect((await attemptsOf(late, 1))[0].rows).toHaveLength(2);
  expect(await service.metric('retries_total')).toBeGreaterThan(0);
});

it('ignores a cancel, and recovers terminated workflows', async () => {
  const [cancelled, terminated] = [
    await deployment.newBoard({ create: false }),
    await deployment.newBoard({ create: false }),
  ];
  await deployment.publish(
    login(cancelled, 'Ana'),
    failure(terminated, 'invalid_user_credentials'),
  );
  const handleOf = ({ workflowId }) =>
    deployment.client.workflow.getHandle(workflowId);
  await handleOf(await deployment.stuckWorkflow(cancelled)).cancel();
  const all = await waitUntil(async () => {
    const found = await deployment.workflows(
      `ElectoralBoard = '${terminated.name}'`,
    );
    expect(found.map(({ type }) => type).sort()).toEqual([
      'correlateFailures',
      'recordEvents',
      'recordVerdicts',
    ]);
    return found;
  });
  for (const workflow of all) await handleOf(workflow).terminate();
  await waitUntil(async () =>
    expect(await service.metric('lost_workflows')).toBe(3),
  );
  const doctor = await deployment.cli(['doctor', '--board', board.name]);
  expect(doctor).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/failed +lost workflows: 3[^]*recover/),
  });

  await deployment.ledger.createBoard(cancelled.name);
  await deployment.ledger.createBoard(terminated.name);
  const recovered = await deployment.cli(['recover', '--json']);
  expect(jsonLines(recovered.stdout)).toHaveLength(3);
  await rowsOf(cancelled, 1);
  await rowsOf(terminated, 1);
  await attemptsOf(terminated, 1);
  await waitUntil(async () =>
    expect((await deployment.cli(['recover', '--dry-run'])).code).toBe(0),
  );
});

it("replays the namespace's histories", async () => {
  const { code, stdout } = await deployment.cli([
    'replay',
    '--closed=10',
    '--json',
  ]);
  expect(code).toBe(0);
  expect(jsonLines(stdout).length).toBeGreaterThanOrEqual(10);
});
