import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { SequentLookups } from '../../clients/sequent/index.ts';
import { readLookupSettings } from '../../settings/lookups.ts';
import { readSettings } from '../../settings/reader.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { jsonLines, scratchDirectory } from '../support/cli.ts';
import { deploymentPerTest } from '../support/deployment.ts';
import { waitUntil } from '../support/wait.ts';
import { startPostgres } from '../../dev/postgres.ts';
import { seedSequent } from '../support/postgres.ts';

const { master_secret } = vectors.vault[0];
const event = {
  tenantId: vectors.tenant_id,
  electionEventId: vectors.election_event_id,
};
const voter = { id: vectors.queue[0].input.user_id, area: 'area-1' };
const directory = scratchDirectory();
const deploy = deploymentPerTest();

let postgres;
let lookups;
const open = (env = { MASTER_SECRET: master_secret }, warn) =>
  (lookups = new SequentLookups(
    'other',
    readSettings({ ...postgres.env, ...env }, readLookupSettings),
    warn,
  ));

beforeAll(async () => {
  postgres = await startPostgres();
  await seedSequent(postgres.admin, vectors, voter);
});
afterEach(() => lookups?.close().then(() => (lookups = undefined)));
afterAll(() => postgres.stop());

it("finds the board and its key, and a user's key and area", async () => {
  open({
    MASTER_SECRET_FILE: directory.write('secret', `${master_secret}\r\n`),
  });
  const userIds = [voter.id, 'null', "'; --", '\0'];
  expect(await lookups.boardOf(event)).toBe(vectors.board);
  expect((await lookups.boardKey(vectors.board)).publicKey.base64).toBe(
    vectors.keys.system.public_der_b64,
  );
  expect(
    [...(await lookups.userKeys(event, userIds))].map(([id, key]) => [
      id,
      key.publicKey.base64,
    ]),
  ).toEqual([[voter.id, vectors.keys.user.public_der_b64]]);
  expect([...(await lookups.areas(event, userIds))]).toEqual([
    [voter.id, voter.area],
  ]);
});

it('invents nothing', async () => {
  open();
  const otherTenant = { ...event, tenantId: event.electionEventId };
  expect(await lookups.boardOf(otherTenant)).toBeUndefined();
  expect(
    await lookups.boardOf({ ...event, tenantId: 'no-uuid' }),
  ).toBeUndefined();
  expect(await lookups.boardKey('unknown')).toBeUndefined();
  expect((await lookups.areas(otherTenant, [voter.id])).size).toBe(0);
});

it('asks once for a group, and remembers only what it found', async () => {
  const select = jest.spyOn(
    open({ MASTER_SECRET: master_secret, KEYCLOAK_DB__SSL_MODE: 'Disable' })
      .keycloak,
    'select',
  );
  await lookups.areas(event, [voter.id, 'a', 'b', voter.id]);
  await lookups.areas(event, [voter.id, 'a']);
  expect(select.mock.calls.map(([, [, ids]]) => ids)).toEqual([
    [voter.id, 'a', 'b'],
    ['a'],
  ]);
});

it('says when the master secret is wrong', async () => {
  open({ MASTER_SECRET: '0'.repeat(64) });
  await expect(lookups.boardKey(vectors.board)).rejects.toThrow(
    'does not decrypt',
  );
});

it('refuses plain text when TLS is required', async () => {
  open({ MASTER_SECRET: master_secret, HASURA_DB__SSL_MODE: 'Require' });
  await expect(lookups.boardOf(event)).rejects.toThrow(/HASURA_DB: .*SSL/);
});

describe('the master secret', () => {
  let url;
  let sealed = false;
  const server = createServer(async (request, response) => {
    if (sealed) return response.writeHead(503).end();
    const { authorization = '' } = request.headers;
    const isVault =
      request.url === '/v1/secrets/master_secret' &&
      authorization === 'Bearer token';
    const isAws =
      authorization.includes('Credential=test-key/') &&
      JSON.parse(await text(request)).SecretId === 'prefix_master_secret';
    response.statusCode = isVault || isAws ? 200 : 403;
    response.end(
      JSON.stringify(
        isVault
          ? { data: { data: master_secret } }
          : isAws
            ? { SecretString: master_secret }
            : {},
      ),
    );
  });
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    url = `http://127.0.0.1:${server.address().port}`;
  });
  afterAll(() => server.close().closeAllConnections());

  it('stays in use while Vault is sealed, with a warning', async () => {
    const warn = jest.fn();
    const vault = {
      SECRETS_BACKEND: 'HashiCorpVault',
      VAULT_SERVER_URL: url,
      VAULT_TOKEN: 'token',
    };
    await open(vault, warn).boardKey(vectors.board);
    sealed = true;
    const later = performance.now() + 3_600_000;
    const now = jest.spyOn(performance, 'now').mockReturnValue(later);
    try {
      // This key was never read, so it needs the secret.
      expect((await lookups.userKeys(event, [voter.id])).size).toBe(1);
      now.mockRestore();
      await waitUntil(() =>
        expect(warn).toHaveBeenCalledWith(
          expect.stringMatching(/503.*restart/),
        ),
      );
    } finally {
      now.mockRestore();
      sealed = false;
    }
  });

  it.each([
    [
      'Vault',
      'ok',
      () => ({
        SECRETS_BACKEND: 'HashiCorpVault',
        VAULT_SERVER_URL: url,
        VAULT_TOKEN: 'token',
      }),
    ],
    [
      'Vault with a wrong token',
      'failed',
      () => ({
        SECRETS_BACKEND: 'HashiCorpVault',
        VAULT_SERVER_URL: url,
        VAULT_TOKEN: 'wrong',
      }),
    ],
    [
      'AWS',
      'ok',
      () => ({
        SECRETS_BACKEND: 'AwsSecretManager',
        AWS_SM_KEY_PREFIX: 'prefix_',
        AWS_ENDPOINT_URL: url,
        AWS_REGION: 'eu-west-1',
        AWS_ACCESS_KEY_ID: 'test-key',
        AWS_SECRET_ACCESS_KEY: 'test-secret',
        AWS_EC2_METADATA_DISABLED: 'true',
      }),
    ],
  ])('from %s is %s for doctor', async (_, status, env) => {
    const deployment = await deploy({
      ...postgres.env,
      ...env(),
      ELECTORAL_LOG_KEY_FILE: '',
    });
    await deployment.ledger.createBoard(vectors.board);
    const { code, stdout } = await deployment.cli([
      'doctor',
      '--board',
      vectors.board,
      '--json',
    ]);
    const findings = jsonLines(stdout);
    const aboutKeys = ({ check }) => /master secret|: key/.test(check);
    expect(findings.filter(aboutKeys).map((each) => each.status)).toEqual([
      status,
      status,
    ]);
    expect(
      findings.filter((each) => each.status === 'failed' && !aboutKeys(each)),
    ).toEqual([]);
    expect(code).toBe(status === 'ok' ? 0 : 1);
  });
});
