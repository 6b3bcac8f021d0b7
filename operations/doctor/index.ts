import { SequentLookups } from '../../clients/sequent/index.ts';
import { fetchMasterSecret } from '../../clients/sequent/master-secret.ts';
import type { Postgres } from '../../clients/sequent/postgres.ts';
import type {
  ServiceSettings,
  WorkerSettings,
} from '../../settings/service.ts';
import { checkLedger } from './boards.ts';
import { checkBroker } from './broker.ts';
import { NO_EVIDENCE, runChecks } from '../checks/index.ts';
import { attempt, warning, type Finding } from '../checks/finding.ts';
import { checkRunning } from './running.ts';
import { checkTemporal } from './temporal.ts';

const NO_LEDGER: Finding = {
  ...warning(
    'verdicts',
    'not checked, because the role bridge has no ledger',
    "Run `doctor` with a worker's settings too",
  ),
  state: 'unchecked',
};

/** Checks all that `run` needs, and then the list of checks. It writes no row and takes no event. */
export async function examine(
  settings: ServiceSettings,
  board?: string,
): Promise<Finding[]> {
  const { queue, temporal, worker, slug } = settings;
  const groups = await Promise.all([
    checkBroker(queue),
    checkTemporal(temporal),
    worker ? checkWorker(slug, worker, board) : [NO_LEDGER],
    checkRunning(settings),
  ]);
  // Last, because the check that counts the dead letters would miss those being read.
  const evidence = { ...NO_EVIDENCE, queue: () => queue };
  groups.push(await runChecks(['dead-letters'], evidence));
  const findings = groups
    .flat()
    .filter((each) => !board || !each.board || each.board === board);
  const hasCause = findings.some(
    ({ state, status }) => state === 'failing' && status === 'failed',
  );
  // What could not be checked fails `doctor`, unless something else does.
  return findings.map((finding) =>
    hasCause && finding.state === 'unchecked'
      ? { ...finding, status: 'warning' }
      : finding,
  );
}

async function checkWorker(
  slug: string,
  settings: WorkerSettings,
  board: string | undefined,
): Promise<Finding[]> {
  await using lookups = new SequentLookups(slug, settings.lookups);
  const { hasura, keycloak } = lookups;
  const { keys } = settings.lookups;
  const findings: Finding[] = [];
  if (hasura) {
    const tables = ['sequent_backend.election_event'];
    if ('masterSecret' in keys) tables.push('sequent_backend.secret');
    findings.push(await checkTables(hasura, 'HASURA_DB', tables));
  }
  findings.push(
    keycloak
      ? await checkTables(keycloak, 'KEYCLOAK_DB', [
          'realm',
          'user_entity',
          'user_attribute',
        ])
      : warning(
          'KEYCLOAK_DB',
          'not set, so rows get no area_id',
          'Set the KEYCLOAK_DB__* variables as for Windmill',
        ),
  );
  if ('masterSecret' in keys) {
    findings.push(
      await attempt(
        'master secret',
        'Set SECRETS_BACKEND and its variables as for Windmill',
        () => fetchMasterSecret(keys.masterSecret).then(() => 'read'),
      ),
    );
  }
  findings.push(...(await checkLedger(settings, lookups, board)));
  return findings;
}

function checkTables(database: Postgres, name: string, tables: string[]) {
  return attempt(
    name,
    `Check the ${name}__* variables and ${name}_CA_PATH. The user needs SELECT on ${tables.join(', ')}`,
    async () => {
      for (const table of tables) {
        await database.select(`SELECT 1 FROM ${table} LIMIT 1`);
      }
      return `may read ${tables.join(', ')}`;
    },
  );
}
