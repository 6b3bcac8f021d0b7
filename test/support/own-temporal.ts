import { rmSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { freePort } from '../../dev/ports.ts';
import { startTemporal } from '../../dev/temporal.ts';
import { ensureTemporal } from '../../dev/temporal-install.ts';
import { SEARCH_ATTRIBUTE_CLI_TYPES } from '../../core/events/search-attributes.ts';
import { deploymentPerTest, sharedServers } from './deployment.ts';
import { temporaryDirectory } from './directories.ts';

/** A real Temporal that a test may break, and whose calls it can count. */
async function startOwnTemporal() {
  const directory = temporaryDirectory();
  const file = join(directory.path, 'temporal.db');
  const metricsPort = await freePort();
  const { server, address } = await startTemporal({
    directory: directory.path,
    program: await ensureTemporal(console.error),
    searchAttributes: SEARCH_ATTRIBUTE_CLI_TYPES,
    extraArgs: [
      `--metrics-port=${metricsPort}`,
      '--dynamic-config-value=frontend.WorkflowPauseEnabled=true',
      // Else a deletion takes half a minute.
      '--dynamic-config-value=history.transferProcessorEnsureCloseBeforeDelete=false',
    ],
  });
  function rename(from, to) {
    const database = new Database(file).unsafeMode();
    // Not ALTER TABLE: this build of SQLite refuses to parse Temporal's schema.
    database.pragma('writable_schema = ON');
    const version = database.pragma('schema_version', { simple: true });
    const changes = ['name', 'tbl_name', 'sql'].map(
      (column) => `${column} = replace(${column}, '${from}', '${to}')`,
    );
    database
      .exec(`UPDATE sqlite_master SET ${changes.join(', ')}`)
      .exec(`PRAGMA schema_version = ${version + 1}`)
      .close();
  }
  return {
    address,
    stop: () => server.stop('SIGKILL').then(directory.remove),

    async whileDown(work) {
      await server.stop('SIGKILL');
      await work().finally(() => server.start());
    },

    async loseDatabase() {
      await server.stop('SIGKILL');
      for (const end of ['', '-wal', '-shm'])
        rmSync(file + end, { force: true });
      await server.start();
    },

    /** Every query of this table fails meanwhile, as if its store were down. */
    async withoutTable(table, work) {
      rename(table, 'taken_away');
      try {
        await work();
      } finally {
        rename('taken_away', table);
      }
    },

    /** The sum of one of the frontend's metrics, over the matching operations. */
    async metric(name, operations) {
      const reply = await fetch(`http://127.0.0.1:${metricsPort}/metrics`);
      return (await reply.text())
        .split('\n')
        .filter((line) => line.startsWith(`${name}{`))
        .filter((line) => line.includes('"frontend"') && operations.test(line))
        .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
    },
  };
}

/** One for the test file, and deployments on it that reconcile every second. */
export function ownTemporalPerFile() {
  const deploy = deploymentPerTest();
  const temporal = {};
  beforeAll(async () => {
    Object.assign(temporal, await startOwnTemporal());
  });
  afterAll(() => temporal.stop());
  return {
    temporal,
    deploy: (env) =>
      deploy(
        { ELECTORAL_LOG_RECONCILE_SECONDS: '1', ...env },
        { ...sharedServers(), TEMPORAL_ADDRESS: temporal.address },
      ),
  };
}
