import { readLookupSettings } from '../../settings/lookups.ts';
import { readSettings } from '../../settings/reader.ts';
import { readServiceSettings } from '../../settings/service.ts';

const HASURA = {
  HASURA_DB__HOST: 'localhost',
  HASURA_DB__USER: 'reader',
  HASURA_DB__DBNAME: 'hasura',
};

it.each(['AwsSecretManager', 'AwsSecretsManager', 'awssecretsmanager'])(
  'reads SECRETS_BACKEND=%s as Sequent does',
  (name) => {
    const env = {
      ...HASURA,
      SECRETS_BACKEND: name,
      AWS_SM_KEY_PREFIX: 'prod/',
    };
    expect(readSettings(env, readLookupSettings).keys).toEqual({
      masterSecret: { backend: 'AwsSecretManager', prefix: 'prod/' },
    });
  },
);

describe.each(['ELECTORAL_LOG_PG_HOST', 'QUEUE_DB__HOST'])(
  'with %s',
  (name) => {
    const env = {
      ...HASURA,
      ENV_SLUG: 'dev',
      MASTER_SECRET: '0'.repeat(64),
      [name]: 'localhost',
    };
    const read = (role, more) =>
      readSettings({ ...env, ...more }, (reader) =>
        readServiceSettings(reader, role),
      );

    it.each(['all', 'bridge', 'worker'])(
      'and no immudb, the role %s says that this Sequent is not supported',
      (role) => {
        expect(() => read(role)).toThrow(
          new RegExp(
            `^${name} is set.*moved.* to PostgreSQL, and is not supported`,
          ),
        );
      },
    );

    it('and immudb, the settings are accepted', () => {
      const { worker } = read('all', {
        AMQP_ADDR: 'amqp://localhost',
        IMMUDB_SERVER_URL: 'http://localhost:3322',
        IMMUDB_USER: 'immudb',
        IMMUDB_PASSWORD: 'immudb',
      });
      expect(worker.ledger.kind).toBe('immudb');
    });
  },
);
