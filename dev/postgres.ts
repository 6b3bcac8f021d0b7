import { execFileSync } from 'node:child_process';
import {
  chownSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Client } from 'pg';
import { findProgram, type Progress } from './binaries.ts';
import { freePort } from './ports.ts';
import { ServerProcess } from './server-process.ts';
import { installSystemPackage } from './system-packages.ts';

const DEBIAN_VERSIONS = '/usr/lib/postgresql';
// PostgreSQL refuses to run as root.
const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

function findPostgres(name: string): string | undefined {
  const versions = existsSync(DEBIAN_VERSIONS)
    ? readdirSync(DEBIAN_VERSIONS)
    : [];
  return findProgram(name, [
    ...versions.map((version) => join(DEBIAN_VERSIONS, version, 'bin')),
    '/opt/homebrew/opt/postgresql@17/bin',
  ]);
}

export async function ensurePostgres(progress: Progress): Promise<void> {
  if (findPostgres('initdb')) return;
  const names = {
    'apt-get': 'postgresql',
    dnf: 'postgresql-server',
    brew: 'postgresql@17',
  };
  await installSystemPackage('PostgreSQL', names, progress);
}

/** The tables of Hasura and Keycloak that we read, and a user that may only read. */
const SCHEMA = `
  CREATE SCHEMA sequent_backend;
  CREATE TABLE sequent_backend.election_event (
    id uuid, tenant_id uuid, bulletin_board_reference jsonb);
  CREATE TABLE sequent_backend.secret (
    tenant_id uuid, election_event_id uuid, key text UNIQUE, value bytea);
  CREATE TABLE realm (id varchar(36), name varchar(255));
  CREATE TABLE user_entity (id varchar(36) PRIMARY KEY, realm_id varchar(255));
  CREATE TABLE user_attribute (name varchar(255), value varchar(255), user_id varchar(36));
  CREATE INDEX ON user_attribute (user_id);
  CREATE ROLE reader LOGIN PASSWORD 'secret';
  GRANT USAGE ON SCHEMA sequent_backend TO reader;
  GRANT SELECT ON ALL TABLES IN SCHEMA public, sequent_backend TO reader;`;

/** With `tls`, the reader can connect only through TLS. */
export async function startPostgres(tls?: { cert: string; key: string }) {
  const directory = mkdtempSync(join(tmpdir(), 'electoral-log-postgres-'));
  const data = join(directory, 'data');
  if (user) chownSync(directory, user.uid, user.gid);
  execFileSync(
    findPostgres('initdb') ?? 'initdb',
    [
      `--pgdata=${data}`,
      '--username=admin',
      '--encoding=UTF8',
      '--no-locale',
      '--no-sync',
      '--auth=trust',
    ],
    { ...user, cwd: directory },
  );
  const files = {
    'pg_hba.conf': `host all admin 127.0.0.1/32 trust\n${tls ? 'hostssl' : 'host'} all reader 127.0.0.1/32 scram-sha-256\n`,
    ...(tls && { 'server.crt': tls.cert, 'server.key': tls.key }),
  };
  for (const [name, content] of Object.entries(files)) {
    writeFileSync(join(data, name), content, { mode: 0o600 });
    if (user) chownSync(join(data, name), user.uid, user.gid);
  }

  const port = await freePort();
  const connect = async () => {
    const address = { host: '127.0.0.1', port, database: 'postgres' };
    const client = new Client({ ...address, user: 'admin', ssl: false });
    await client.connect();
    return client;
  };
  const server = new ServerProcess({
    name: 'PostgreSQL',
    directory,
    command: [
      findPostgres('postgres') ?? 'postgres',
      `-D${data}`,
      `--port=${port}`,
      '--listen-addresses=127.0.0.1',
      '--unix-socket-directories=',
      `--ssl=${tls ? 'on' : 'off'}`,
    ],
    user,
    stopSignal: 'SIGINT',
    isReady: () =>
      connect().then(
        (client) => client.end().then(() => true),
        () => false,
      ),
  });
  await server.start();
  const admin = await connect();
  await admin.query(SCHEMA);

  const variables = {
    HOST: 'localhost',
    PORT: String(port),
    USER: 'reader',
    PASSWORD: 'secret',
    DBNAME: 'postgres',
  };
  return {
    admin,
    server,
    env: Object.fromEntries(
      ['HASURA_DB', 'KEYCLOAK_DB'].flatMap((prefix) =>
        Object.entries(variables).map(
          ([name, value]) => [`${prefix}__${name}`, value] as const,
        ),
      ),
    ),
    async stop() {
      await admin.end();
      await server.stop();
      rmSync(directory, { recursive: true, force: true });
    },
  };
}
