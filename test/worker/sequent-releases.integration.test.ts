import { toEnvelope } from '../../clients/queue/envelope.ts';
import { toRealmName } from '../../core/events/election-event.ts';
import { summarizeRow } from '../../core/statements/summary.ts';
import { startPostgres } from '../../dev/postgres.ts';
import { scanRows } from '../../ledger/rows.ts';
import { scratchDirectory } from '../support/cli.ts';
import { fillQueue } from '../support/dead-letters.ts';
import { deploymentPerTest, rowsOf } from '../support/deployment.ts';
import { collect } from '../support/rows.ts';
import {
  ADMIN_KEY,
  findStatement,
  readRecordedMessages,
  replaceBodyTag,
  SEQUENT_10,
  SEQUENT_EVENT,
  SEQUENT_KEY,
  SEQUENT_KEY_TEXT,
  SEQUENT_RELEASES,
  toInternalMessage,
  toQueueMessage,
  toRow,
} from '../support/sequent.ts';
import { waitUntil } from '../support/wait.ts';

const deploy = deploymentPerTest();
const directory = scratchDirectory();
const KEY_ENV = {
  ELECTORAL_LOG_KEY_FILE: directory.write('board.key', SEQUENT_KEY_TEXT),
};
const publicKeyFile = directory.write(
  'board.pub',
  SEQUENT_KEY.publicKey.base64,
);

let postgres;
beforeAll(async () => {
  postgres = await startPostgres();
  const { input, area_id } = SEQUENT_10.queue[0];
  const query = (sql, ...values) => postgres.admin.query(sql, values);
  await query("INSERT INTO realm VALUES ('r', $1)", toRealmName(SEQUENT_EVENT));
  await query("INSERT INTO user_entity VALUES ($1, 'r')", input.user_id);
  await query(
    "INSERT INTO user_attribute VALUES ('area-id', $1, $2)",
    area_id,
    input.user_id,
  );
});
afterAll(() => postgres.stop());

async function verifyStrictly(deployment, board) {
  const { stdout } = await deployment.cli([
    'verify',
    '--board',
    board.name,
    '--public-key',
    publicKeyFile,
    '--strict',
    '--json',
  ]);
  return JSON.parse(stdout);
}

it.each(SEQUENT_RELEASES)(
  "stores each vector of Sequent $release with Windmill's bytes",
  async ({ dialect, queue, statements, secret }) => {
    const deployment = await deploy({
      ...postgres.env,
      ELECTORAL_LOG_KEY_FILE: '',
      MASTER_SECRET: secret.master_secret_hex,
      ELECTORAL_LOG_DIALECT: dialect,
    });
    const board = await deployment.newBoard(SEQUENT_EVENT);
    const ids = [SEQUENT_EVENT.electionEventId, SEQUENT_EVENT.tenantId];
    await postgres.admin.query('DELETE FROM sequent_backend.election_event');
    await postgres.admin.query(
      'INSERT INTO sequent_backend.election_event VALUES ($1, $2, $3)',
      [...ids, { id: 1, database_name: board.name, is_archived: false }],
    );
    await postgres.admin.query(
      'INSERT INTO sequent_backend.secret VALUES ($2, $1, $3, $4)',
      [
        ...ids,
        `boards/${board.name}/protocol-manager`,
        Buffer.from(secret.value_hex, 'hex'),
      ],
    );
    await deployment.start();
    const envelopes = [...queue, ...statements].map(({ input, time }) => {
      const { id, content } = toQueueMessage(input);
      const envelope = toEnvelope(id, content);
      // The vectors' clock was pinned, and this header pins the service's.
      envelope.properties.headers['x-electoral-log-received-at'] = `${time}000`;
      return envelope;
    });
    await fillQueue(
      deployment.queue,
      deployment.queue.queue,
      undefined,
      envelopes,
    );

    const expected = [
      ...queue.flatMap(({ rows }) => rows),
      ...statements.map(({ row }) => row),
    ].map((row, index) => ({ id: index + 1, ...toRow(row) }));
    await rowsOf(board, expected.length);
    expect(await collect(scanRows(board))).toEqual(expected);
    expect(await deployment.deadLetters()).toEqual([]);
    expect(await verifyStrictly(deployment, board)).toMatchObject({
      findings: [],
      coverage: { sealed: expected.length },
    });
  },
);

it("stores each message of Sequent 10.0's real listener", async () => {
  const deployment = await deploy(KEY_ENV);
  const messages = readRecordedMessages();
  const getInput = ({ content }) => JSON.parse(content)[1].input;
  const byEvent = Map.groupBy(
    messages,
    (message) => getInput(message).election_event_id,
  );
  expect(byEvent.size).toBe(3);
  const boards = new Map();
  for (const electionEventId of byEvent.keys()) {
    const event = { ...SEQUENT_EVENT, electionEventId };
    boards.set(electionEventId, await deployment.newBoard(event));
  }
  await deployment.start();
  await deployment.publish(messages);
  for (const [electionEventId, board] of boards) {
    const expected = byEvent.get(electionEventId).flatMap((message) => {
      const { message_type: type, body } = getInput(message);
      const row = { event_id: message.id, type, body };
      return body.startsWith('communications ')
        ? [{ event_id: message.id, type: 'SendCommunications' }, row]
        : [row];
    });
    expect(await rowsOf(board, expected.length)).toMatchObject(expected);
  }
  expect(await deployment.deadLetters()).toEqual([]);
});

it('stores a signed vote whose body it cannot decode, and rejects an unsigned one', async () => {
  const deployment = await deploy(KEY_ENV);
  const board = await deployment.newBoard(SEQUENT_EVENT);
  const service = await deployment.start();
  const vote = toRow(findStatement('CastVoteWithChannel').row);
  const signed = [29, 44].map((tag) => replaceBodyTag(vote, tag));
  // With two signers, only the worker has the key that could still vouch for it.
  const unsigned = replaceBodyTag(vote, 44, ADMIN_KEY);
  unsigned.message[unsigned.message.indexOf('ONLINE')] ^= 1;
  await deployment.publish(
    [signed[0], unsigned, signed[1]].map((row) =>
      toInternalMessage(board, row),
    ),
  );
  await rowsOf(board, 2);
  const rows = await collect(scanRows(board));
  expect(rows).toMatchObject(signed);
  expect(rows.map((row) => summarizeRow(row).type)).toEqual([
    'unknown',
    'unknown',
  ]);
  await waitUntil(async () =>
    expect(await service.metric('dead_letter_votes_total')).toBe(1),
  );
  expect(await deployment.deadLetters()).toMatchObject([
    { code: 'undecodable-row' },
  ]);
  expect(await verifyStrictly(deployment, board)).toMatchObject({
    findings: [{ code: 'unchecked' }],
    unchecked: [{ code: 'unknown-body', rows: [[1, 2]] }],
    coverage: { sealed: 2, signed_only: 0, unchecked: 0 },
  });
});
