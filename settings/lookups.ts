import { SigningKey } from '../core/statements/keys.ts';
import type { SettingsReader } from './reader.ts';

const SSL_MODES = ['Prefer', 'Disable', 'Require'] as const;
const BACKENDS = [
  'EnvVarMasterSecret',
  'HashiCorpVault',
  'AwsSecretManager',
  // Sequent takes both spellings.
  'AwsSecretsManager',
] as const;

export interface PostgresSettings {
  /** The variables' prefix, for messages. */
  name: string;
  host: string;
  port: number;
  user: string;
  password?: string;
  database: string;
  sslMode: (typeof SSL_MODES)[number];
  ca?: Buffer;
}

export type MasterSecretSettings =
  | { backend: 'EnvVarMasterSecret'; hex: string }
  | { backend: 'HashiCorpVault'; url: string; token: string }
  | { backend: 'AwsSecretManager'; prefix: string };

export interface LookupSettings {
  /** Without it, a board has the name that readers derive. */
  hasura?: PostgresSettings;
  /** Without it, rows have no area. */
  keycloak?: PostgresSettings;
  /** One key for all boards, or each board's own from Hasura's secrets. */
  keys: { file: SigningKey } | { masterSecret: MasterSecretSettings };
}

export function readPostgres(
  read: SettingsReader,
  name: string,
): PostgresSettings | undefined {
  const names = ['HOST', 'USER', 'DBNAME'].map((part) => `${name}__${part}`);
  if (!names.some((each) => read.has(each))) return undefined;
  return {
    name,
    host: read.required(`${name}__HOST`),
    port: read.integer(`${name}__PORT`, 5432, 1, 65535),
    user: read.required(`${name}__USER`),
    password: read.optional(`${name}__PASSWORD`),
    database: read.required(`${name}__DBNAME`),
    sslMode: read.choice(`${name}__SSL_MODE`, SSL_MODES),
    // Windmill's environment may name a CA file that only TLS would open.
    ca:
      read.choice(`${name}__SSL_MODE`, SSL_MODES) === 'Disable'
        ? undefined
        : read.pem(`${name}_CA_PATH`),
  };
}

function readMasterSecret(read: SettingsReader): MasterSecretSettings {
  const backend = read.choice('SECRETS_BACKEND', BACKENDS);
  if (backend === 'AwsSecretManager' || backend === 'AwsSecretsManager') {
    return {
      backend: 'AwsSecretManager',
      prefix: read.required('AWS_SM_KEY_PREFIX'),
    };
  }
  if (backend === 'HashiCorpVault') {
    const url = read.required('VAULT_SERVER_URL');
    read.checkUrl('VAULT_SERVER_URL', url, ['http', 'https']);
    return { backend, url, token: read.required('VAULT_TOKEN') };
  }
  const hex = read.required('MASTER_SECRET').trim();
  if (hex && !/^[\da-f]{64}$/i.test(hex)) {
    read.problem('MASTER_SECRET must be 64 hex digits');
  }
  return { backend, hex };
}

export function readLookupSettings(read: SettingsReader): LookupSettings {
  const hasura = readPostgres(read, 'HASURA_DB');
  const keycloak = readPostgres(read, 'KEYCLOAK_DB');
  const keyFile = 'ELECTORAL_LOG_KEY_FILE';
  const file = read.parse(keyFile, read.file(keyFile), (text) =>
    SigningKey.parse(text),
  );
  if (file) return { hasura, keycloak, keys: { file } };
  if (hasura) {
    return { hasura, keycloak, keys: { masterSecret: readMasterSecret(read) } };
  }
  if (!read.has(keyFile)) {
    read.problem(
      `no signing key: set the HASURA_DB__* variables or ${keyFile}`,
    );
  }
  return { keys: { masterSecret: { backend: BACKENDS[0], hex: '' } } };
}
