import { inspect } from 'node:util';
import { RELEASES } from './release.ts';

const [first, second] = RELEASES;
const [PEM, OTHER_PEM] = ['bundle.pem', 'other-bundle.pem'].map(first.path);
const postgres = (name) => ({
  [`${name}__HOST`]: 'localhost',
  [`${name}__USER`]: 'reader',
  [`${name}__DBNAME`]: 'postgres',
});
const clientPair = (name) => ({
  [`${name}_CLIENT_CERT_PATH`]: PEM,
  [`${name}_CLIENT_KEY_PATH`]: PEM,
});

/** Nothing here is ever connected to. */
const REQUIRED = {
  ENV_SLUG: 'dev',
  AMQP_ADDR: 'amqp://localhost',
  IMMUDB_SERVER_URL: 'http://localhost:3322',
  IMMUDB_USER: 'immudb',
  IMMUDB_PASSWORD: 'immudb',
  MASTER_SECRET: '0'.repeat(64),
  ...postgres('HASURA_DB'),
};
const VAULT = {
  SECRETS_BACKEND: 'HashiCorpVault',
  VAULT_SERVER_URL: 'http://localhost:8200',
  VAULT_TOKEN: 'token',
};
const AWS = { SECRETS_BACKEND: 'AwsSecretManager', AWS_SM_KEY_PREFIX: 'a' };
const SQLITE = {
  ELECTORAL_LOG_LEDGER: 'sqlite',
  ELECTORAL_LOG_SQLITE_DIR: 'a',
};

/** Each variable, a value that changes something, the default, and what it needs beside it. */
const SINCE_FORMAT_1 = [
  ['ENV_SLUG', 'other'],
  ['AMQP_ADDR', 'amqps://localhost,amqp://localhost'],
  ['AMQP_CA_PATH', PEM],
  ['IMMUDB_SERVER_URL', 'https://localhost'],
  ['IMMUDB_USER', 'other'],
  ['IMMUDB_PASSWORD', 'other'],
  ['IMMUDB_CA_PATH', PEM],
  ['MASTER_SECRET', '1'.repeat(64)],
  [
    'SECRETS_BACKEND',
    'AwsSecretManager',
    'EnvVarMasterSecret',
    { AWS_SM_KEY_PREFIX: 'a' },
  ],
  ['AWS_SM_KEY_PREFIX', 'b', undefined, AWS],
  ['VAULT_SERVER_URL', 'https://localhost', undefined, VAULT],
  ['VAULT_TOKEN', 'other', undefined, VAULT],
  ...['HASURA_DB', 'KEYCLOAK_DB'].flatMap((name) =>
    [
      ['__HOST', '127.0.0.1'],
      ['__PORT', '5433', '5432'],
      ['__USER', 'other'],
      ['__PASSWORD', 'other'],
      ['__DBNAME', 'other'],
      ['__SSL_MODE', 'Require', 'Prefer'],
      ['_CA_PATH', PEM],
    ].map(([end, value, usual]) => [name + end, value, usual, postgres(name)]),
  ),
  ...['AMQP', 'IMMUDB', 'TEMPORAL_TLS'].flatMap((name) =>
    Object.keys(clientPair(name)).map((each) => [
      each,
      OTHER_PEM,
      undefined,
      clientPair(name),
    ]),
  ),
  ['TEMPORAL_ADDRESS', 'localhost:1', '127.0.0.1:7233'],
  ['TEMPORAL_NAMESPACE', 'other', 'default'],
  ['TEMPORAL_TASK_QUEUE', 'other', 'electoral-log-dev'],
  ['TEMPORAL_API_KEY', 'key'],
  ['TEMPORAL_TLS', 'true', 'false'],
  ['TEMPORAL_TLS_SERVER_CA_CERT_PATH', PEM],
  ['TEMPORAL_TLS_SERVER_NAME', 'localhost'],
  ['TEMPORAL_UI_URL', 'http://localhost:8233'],
  ...[
    ['QUEUE', 'other', 'electoral_log_event_queue'],
    ['FULL_QUEUE_NAME', 'other'],
    ['DIALECT', '9.2'],
    ['DESCRIPTIONS', 'full', 'short'],
    ['UPGRADED_BOARDS', 'a,b'],
    ['KEY_FILE', first.path('key.txt')],
    ['UNKNOWN_EVENT_SECONDS', '1', '86400'],
    ['MAX_BATCH', '1'],
    ['MAX_PARALLEL', '1000', '32'],
    ['PREFETCH', '65535'],
    ['PAIR_WINDOW_MS', '1', '5000'],
    ['PAIR_MEMORY_SECONDS', '1', '3600'],
    ['CA_BUNDLE', '{event}.pem'],
    ['EDGE_BUNDLE', PEM, undefined, { ELECTORAL_LOG_CA_BUNDLE: PEM }],
    ['CHECKPOINT_SECONDS', '0', '60'],
    ['PAYLOAD_KEYS', `k1:${'A'.repeat(43)}=`],
    ['CODEC_TOKEN', 'x'.repeat(16)],
    ['HTTP_HOST', 'localhost', '127.0.0.1'],
    ['HTTP_PORT', '0', '9464'],
    ['LOG_LEVEL', 'silent', 'info'],
    ['LEDGER', 'sqlite', 'immudb', { ELECTORAL_LOG_SQLITE_DIR: 'a' }],
    ['SQLITE_DIR', 'b', undefined, SQLITE],
    ['WEB_HOST', 'localhost', '127.0.0.1'],
    ['WEB_PORT', '0', '8234'],
    ['WEB_TOKEN', 'x'.repeat(16)],
    ['WEB_INDEX_DIR', 'other'],
    ['CERT_TYPES', 'A,B'],
  ].map(([name, ...rest]) => [`ELECTORAL_LOG_${name}`, ...rest]),
];

const WEBHOOK = { ELECTORAL_LOG_WEBHOOK_URL: 'https://localhost' };
const OIDC = {
  ELECTORAL_LOG_WEB_URL: 'https://localhost',
  ELECTORAL_LOG_WEB_OIDC_ISSUER: 'https://localhost',
  ELECTORAL_LOG_WEB_OIDC_CLIENT_ID: 'a',
  ELECTORAL_LOG_WEB_OIDC_ROLE: 'a',
};

const sinceFormat2 = () =>
  [
    ['TRUSTSTORE_PASSWORD', 'other'],
    ['WITNESSES', `${second.text('witness.txt')} https://localhost`],
    ['RECONCILE_SECONDS', '1', '10'],
    ['INCIDENTS', 'off', 'on'],
    ['WEBHOOK_URL', 'https://localhost'],
    ['WEBHOOK_TOKEN', 'other', undefined, WEBHOOK],
    ['WEB_ACCESS_RECORD', 'other', 'index/access-record.jsonl'],
    ['WEB_URL', 'https://localhost:1', undefined, OIDC],
    ['WEB_OIDC_ISSUER', 'https://localhost:1', undefined, OIDC],
    ['WEB_OIDC_CLIENT_ID', 'other', undefined, OIDC],
    ['WEB_OIDC_CLIENT_SECRET', 'other', undefined, OIDC],
    ['WEB_OIDC_ROLE', 'other', undefined, OIDC],
  ].map(([name, ...rest]) => [`ELECTORAL_LOG_${name}`, ...rest]);

const KEYCLOAK = {
  ELECTORAL_LOG_KEYCLOAK_URL: 'https://localhost',
  ELECTORAL_LOG_KEYCLOAK_CLIENT_SECRET: 'a',
};

const SINCE_FORMAT_3 = [
  ['ELECTORAL_LOG_KEYCLOAK_URL', 'https://localhost:1', undefined, KEYCLOAK],
  ['ELECTORAL_LOG_KEYCLOAK_CLIENT_ID', 'other', 'electoral-log', KEYCLOAK],
  ['ELECTORAL_LOG_KEYCLOAK_CLIENT_SECRET', 'other', undefined, KEYCLOAK],
  ['ELECTORAL_LOG_WEB_OIDC_TENANTS_CLAIM', 'tenants', undefined, OIDC],
  ['HARVEST_DOMAIN', 'localhost:8400'],
];

/** The variables of a release that a build ignores, or whose default it has changed. */
export function brokenSettings(
  { format },
  { readSettings, readServiceSettings, readSiteSettings },
) {
  const released = [
    ...SINCE_FORMAT_1,
    ...(format >= 2 ? sinceFormat2() : []),
    ...(format >= 3 ? SINCE_FORMAT_3 : []),
  ];
  const read = (env) =>
    inspect(
      readSettings({ ...REQUIRED, ...env }, (reader) => [
        readServiceSettings(reader, 'all'),
        readSiteSettings(reader, 'index'),
      ]),
      { depth: null },
    );
  return released.flatMap(([name, value, usual, beside]) => {
    const unset = read(beside);
    if (read({ ...beside, [name]: value }) === unset)
      return `${name} is ignored`;
    const isSame = !usual || read({ ...beside, [name]: usual }) === unset;
    return isSame ? [] : `${name} no longer defaults to ${usual}`;
  });
}
