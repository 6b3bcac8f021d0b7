import { join } from 'node:path';
import { findImmudb, startImmudb } from '../../dev/immudb.ts';
import { freePort } from '../../dev/ports.ts';
import { ensureRabbitmq, startRabbitmq } from '../../dev/rabbitmq.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { scanRows } from '../../ledger/rows.ts';
import { toCeleryBody } from '../../core/events/sequent-input.ts';
import {
  RECEIVED_AT_HEADER,
  toEnvelope,
} from '../../clients/queue/envelope.ts';
import { Sender, withBroker } from '../../clients/queue/connection.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { jsonLines, scratchDirectory } from '../support/cli.ts';
import {
  attemptsOf,
  Deployment,
  rowsOf,
  sharedServers,
} from '../support/deployment.ts';
import { startPostgres } from '../../dev/postgres.ts';
import { seedSequent } from '../support/postgres.ts';
import { collect, loginEntry, rowOfVector } from '../support/rows.ts';
import { generateTls, startTemporalGateway } from '../support/tls.ts';
import { waitUntil } from '../support/wait.ts';

const directory = scratchDirectory();
const vector = vectors.queue.find(({ name }) =>
  name.startsWith('9.2 certificate login'),
);
const RIGHTS = ['configure', 'write', 'read'];
// Beside guest, a user who lacks each right in turn.
const users = ['guest', ...RIGHTS.map((right) => `no-${right}`)];
const BROKER_USERS = {
  vhosts: [{ name: '/' }],
  users: users.map((name) => ({ name, password: 'guest', tags: [] })),
  permissions: users.map((user) => ({
    user,
    vhost: '/',
    ...Object.fromEntries(
      RIGHTS.map((right) => [right, user === `no-${right}` ? '^$' : '.*']),
    ),
  })),
};
const cleanups = [];
let deployment;

beforeAll(async () => {
  const tls = await generateTls();
  const [ca, cert, key] = ['ca', 'cert', 'key'].map((name) =>
    directory.write(`${name}.pem`, tls[name]),
  );
  const amqpPort = await freePort();
  const rabbitmq = await startRabbitmq({
    directory: join(directory.path, 'rabbitmq'),
    program: await ensureRabbitmq(console.error),
    config: [
      `listeners.ssl.1 = 127.0.0.1:${amqpPort}`,
      `ssl_options.cacertfile = ${ca}`,
      `ssl_options.certfile = ${cert}`,
      `ssl_options.keyfile = ${key}`,
      `load_definitions = ${directory.write('definitions.json', JSON.stringify(BROKER_USERS))}`,
      'ssl_options.verify = verify_peer',
      'ssl_options.fail_if_no_peer_cert = true',
    ],
  });
  const immudb =
    findImmudb() &&
    (await startImmudb({
      directory: join(directory.path, 'immudb'),
      extraArgs: [`--certificate=${cert}`, `--pkey=${key}`],
    }));
  const postgres = await startPostgres(tls);
  const gateway = await startTemporalGateway(
    sharedServers().TEMPORAL_ADDRESS,
    tls,
    'api-key',
  );
  cleanups.push(
    () => rabbitmq.server.stop('SIGKILL'),
    () => rabbitmq.epmd.stop(),
    () => immudb?.server.stop('SIGKILL'),
    postgres.stop,
    gateway.close,
  );
  await seedSequent(postgres.admin, vectors, {
    id: vector.input.user_id,
    area: vector.area_id_lookup,
  });

  deployment = await Deployment.create({
    ...postgres.env,
    ELECTORAL_LOG_KEY_FILE: '',
    ELECTORAL_LOG_DIALECT: '9.2',
    MASTER_SECRET: vectors.vault[0].master_secret,
    AMQP_ADDR: `amqps://localhost:${amqpPort}`,
    AMQP_CA_PATH: ca,
    AMQP_CLIENT_CERT_PATH: cert,
    AMQP_CLIENT_KEY_PATH: key,
    ...(immudb
      ? {
          IMMUDB_SERVER_URL: `https://localhost:${immudb.port}`,
          IMMUDB_CA_PATH: ca,
        }
      : { ELECTORAL_LOG_SQLITE_DIR: directory.path }),
    HASURA_DB__SSL_MODE: 'Require',
    HASURA_DB_CA_PATH: ca,
    KEYCLOAK_DB__SSL_MODE: 'Prefer',
    KEYCLOAK_DB_CA_PATH: ca,
    TEMPORAL_ADDRESS: gateway.address,
    TEMPORAL_API_KEY: 'api-key',
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: ca,
    TEMPORAL_TLS_CLIENT_CERT_PATH: cert,
    TEMPORAL_TLS_CLIENT_KEY_PATH: key,
  });
  cleanups.unshift(() => deployment.close());
});
afterAll(async () => {
  for (const cleanup of cleanups) await cleanup();
});

async function failedChecks(env) {
  const { stdout } = await deployment.cli(['doctor', '--json'], { env });
  expect(stdout).toContain('RabbitMQ');
  return jsonLines(stdout)
    .filter(({ status }) => status === 'failed')
    .map(({ check }) => check.split(' ')[0]);
}

it("writes Windmill's very row from Windmill's environment, all over TLS", async () => {
  const board = { ledger: deployment.ledger, name: vectors.board };
  await board.ledger.createBoard(board.name);
  await deployment.start();
  const envelope = toEnvelope('one', toCeleryBody(vector.input));
  envelope.properties.headers[RECEIVED_AT_HEADER] =
    `${vector.rows[0].timestamp}000`;
  await withBroker(deployment.queue, async (connection) =>
    (await Sender.open(connection, deployment.queue.queue)).send([envelope]),
  );
  await rowsOf(board, 1);
  expect(await collect(scanRows(board))).toEqual([
    { id: 1, ...rowOfVector(vector.rows[0]) },
  ]);
  expect(await failedChecks()).toEqual([]);
});

it('judges a row from the ledger, on the board that Hasura names', async () => {
  const board = { ledger: deployment.ledger, name: vectors.board };
  const failed = { type: 'LOGIN_ERROR', body: 'invalid_user_credentials' };
  await new BoardWriter(board).append([
    loginEntry('two', failed, { dialect: '9.2' }),
  ]);
  const env = { ELECTORAL_LOG_RECONCILE_SECONDS: '1' };
  expect(await deployment.cli(['recover'], { env })).toMatchObject({ code: 0 });
  expect(await attemptsOf(board, 1, 0)).toMatchObject([
    { verdict: 'wrong-password' },
  ]);
});

it('trusts no server of another CA', async () => {
  const stranger = directory.write('stranger.pem', (await generateTls()).ca);
  const names = Object.keys(deployment.env).filter((name) =>
    /_CA_(CERT_)?PATH$/.test(name),
  );
  const env = Object.fromEntries(names.map((name) => [name, stranger]));
  expect(await failedChecks(env)).toEqual(
    expect.arrayContaining([
      ...['RabbitMQ', 'Temporal', 'HASURA_DB', 'KEYCLOAK_DB'],
      ...(findImmudb() ? ['ledger'] : []),
    ]),
  );
});

it('reaches Temporal from a command just when the service does', async () => {
  const ca = deployment.env.TEMPORAL_TLS_SERVER_CA_CERT_PATH;
  const proxy = `http://127.0.0.1:${await freePort()}`;
  const unnamed = { TEMPORAL_TLS_SERVER_CA_CERT_PATH: '', https_proxy: proxy };
  const system = { ...unnamed, SSL_CERT_FILE: ca };
  await deployment.start({ args: ['--role=bridge'], env: system });
  const replay = (env) => deployment.cli(['replay', '--closed=0'], { env });
  expect(await replay(system)).toMatchObject({ code: 0 });

  const node = {
    TEMPORAL_TLS_SERVER_CA_CERT_PATH: '',
    NODE_EXTRA_CA_CERTS: ca,
  };
  const service = await deployment.start({ env: node, readyPath: '/healthz' });
  await waitUntil(() => expect(service.log()).toMatch(/UnknownIssuer/));
  expect((await replay(node)).stderr).toMatch(/UnknownIssuer/);
});

it("reports a key that Temporal's gateway refuses", async () => {
  expect(await failedChecks({ TEMPORAL_API_KEY: 'wrong' })).toEqual([
    'Temporal',
  ]);
});

it.each(RIGHTS)('reports a broker user who may not %s', async (right) => {
  const AMQP_ADDR = deployment.env.AMQP_ADDR.replace(
    '//',
    `//no-${right}:guest@`,
  );
  expect(await failedChecks({ AMQP_ADDR })).toEqual(['queue']);
});
