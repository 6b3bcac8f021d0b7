import { InputError } from '../core/input/errors.ts';
import { LEDGER_KINDS } from '../ledger/ledger.ts';
import type { LedgerSettings } from '../ledger/open.ts';
import type { SettingsReader } from './reader.ts';

export interface ClientPair {
  crt: Buffer;
  key: Buffer;
}

export interface QueueSettings {
  urls: string[];
  queue: string;
  deadLetterQueue: string;
  ca?: Buffer;
  clientPair?: ClientPair;
}

export interface PayloadKey {
  id: string;
  secret: Buffer;
}

export interface TemporalSettings {
  address: string;
  namespace: string;
  taskQueue: string;
  apiKey?: string;
  tls:
    | false
    | {
        serverRootCACertificate?: Buffer;
        serverNameOverride?: string;
        clientCertPair?: ClientPair;
      };
  /** The first encrypts, and all decrypt. */
  payloadKeys: PayloadKey[];
  uiUrl?: string;
}

export function readSlug(read: SettingsReader): string {
  const slug = read.required('ENV_SLUG');
  if (!/^[\w-]{0,32}$/.test(slug)) {
    read.problem('ENV_SLUG must be up to 32 letters, digits, - or _');
  }
  return slug;
}

function readClientPair(
  read: SettingsReader,
  prefix: string,
): ClientPair | undefined {
  const crt = read.pem(`${prefix}_CLIENT_CERT_PATH`);
  const key = read.pem(`${prefix}_CLIENT_KEY_PATH`);
  if (crt && key) return { crt, key };
  if (crt || key) {
    read.problem(
      `${prefix}_CLIENT_CERT_PATH and ${prefix}_CLIENT_KEY_PATH go together`,
    );
  }
  return undefined;
}

/** Sequent's main branch keeps its log and queues in PostgreSQL, under these variables. */
const POSTGRES_SEQUENT_VARIABLE = /^(ELECTORAL_LOG_PG_|QUEUE_DB__)/;

/** @throws InputError in place of the list of missing variables, which such a Sequent cannot supply. */
function rejectPostgresSequent(read: SettingsReader): void {
  if (read.has('IMMUDB_SERVER_URL')) return;
  if (read.choice('ELECTORAL_LOG_LEDGER', LEDGER_KINDS) === 'sqlite') return;
  const name = read.findName(POSTGRES_SEQUENT_VARIABLE);
  if (name) {
    throw new InputError(
      `${name} is set and IMMUDB_SERVER_URL is not: this Sequent has moved its electoral log to PostgreSQL, and is not supported. Sequent 9.1 to 10.1 are, with immudb and RabbitMQ`,
    );
  }
}

export function readQueueSettings(read: SettingsReader): QueueSettings {
  rejectPostgresSequent(read);
  read.required('AMQP_ADDR');
  const base =
    read.optional('ELECTORAL_LOG_QUEUE') ?? 'electoral_log_event_queue';
  const queue =
    read.optional('ELECTORAL_LOG_FULL_QUEUE_NAME') ??
    `${readSlug(read)}_${base}`;
  return {
    urls: read
      .list('AMQP_ADDR')
      .map((url) => read.checkUrl('AMQP_ADDR', url, ['amqp', 'amqps'])),
    queue,
    deadLetterQueue: `${queue}_dead_letters`,
    ca: read.pem('AMQP_CA_PATH'),
    clientPair: readClientPair(read, 'AMQP'),
  };
}

export function readLedgerSettings(read: SettingsReader): LedgerSettings {
  rejectPostgresSequent(read);
  if (read.choice('ELECTORAL_LOG_LEDGER', LEDGER_KINDS) === 'sqlite') {
    return {
      kind: 'sqlite',
      directory: read.required('ELECTORAL_LOG_SQLITE_DIR'),
    };
  }
  const url = read.required('IMMUDB_SERVER_URL');
  return {
    kind: 'immudb',
    url: read.checkUrl('IMMUDB_SERVER_URL', url, ['http', 'https']),
    user: read.required('IMMUDB_USER'),
    password: read.required('IMMUDB_PASSWORD'),
    ca: read.pem('IMMUDB_CA_PATH'),
    clientPair: readClientPair(read, 'IMMUDB'),
  };
}

/** immudb lists all its databases only to its administrator. */
export function seesEveryBoard(settings: LedgerSettings): boolean {
  return settings.kind !== 'immudb' || settings.user === 'immudb';
}

function readPayloadKeys(read: SettingsReader): PayloadKey[] {
  const name = 'ELECTORAL_LOG_PAYLOAD_KEYS';
  const keys = read.list(name).map((entry) => {
    const [, id = '', base64 = ''] =
      /^([\w.-]{1,32}):([\w+/-]{43}=?)$/.exec(entry) ?? [];
    if (!id) read.problem(`${name} must list <id>:<32 bytes in base64>`);
    return { id, secret: Buffer.from(base64, 'base64') };
  });
  if (new Set(keys.map(({ id }) => id)).size < keys.length) {
    read.problem(`${name} must give each key its own id`);
  }
  return keys;
}

export function readTemporalUiUrl(read: SettingsReader): string | undefined {
  const url = read.optional('TEMPORAL_UI_URL');
  return url && read.checkUrl('TEMPORAL_UI_URL', url, ['http', 'https']);
}

export function readTemporalSettings(read: SettingsReader): TemporalSettings {
  const address = read.optional('TEMPORAL_ADDRESS') ?? '127.0.0.1:7233';
  if (!/^(?:[\w.-]+|\[[\da-f:]+\])(?::\d{1,5})?$/i.test(address)) {
    read.problem('TEMPORAL_ADDRESS must be host:port');
  }
  const apiKey = read.optional('TEMPORAL_API_KEY');
  const tls = {
    serverRootCACertificate: read.pem('TEMPORAL_TLS_SERVER_CA_CERT_PATH'),
    serverNameOverride: read.optional('TEMPORAL_TLS_SERVER_NAME'),
    clientCertPair: readClientPair(read, 'TEMPORAL_TLS'),
  };
  const useTls = read.has('TEMPORAL_TLS')
    ? read.choice('TEMPORAL_TLS', ['true', 'false']) === 'true'
    : [apiKey, ...Object.values(tls)].some(Boolean);
  return {
    address,
    namespace: read.optional('TEMPORAL_NAMESPACE') ?? 'default',
    taskQueue:
      read.optional('TEMPORAL_TASK_QUEUE') ??
      `electoral-log-${read.optional('ENV_SLUG') ?? 'default'}`,
    apiKey,
    tls: useTls && tls,
    payloadKeys: readPayloadKeys(read),
    uiUrl: readTemporalUiUrl(read),
  };
}
