import type { Outcome } from '../../audit/completeness/comparison.ts';
import { Sides } from '../../audit/completeness/sides.ts';
import { readStoredEvents } from '../../audit/completeness/stored-events.ts';
import { KeycloakAdmin } from '../../clients/keycloak.ts';
import { Postgres } from '../../clients/sequent/postgres.ts';
import { storeAttestation } from '../../clients/temporal/attestations.ts';
import { withTemporal } from '../../clients/temporal/client.ts';
import {
  isBoardOfRealm,
  parseRealmName,
  toBoardName,
  toRealmName,
} from '../../core/events/election-event.ts';
import { InputError } from '../../core/input/errors.ts';
import { fileLabel } from '../../core/input/files.ts';
import { streamUnpacked } from '../../diagnosis/keycloak-log/index.ts';
import type { Board } from '../../ledger/select.ts';
import { findAddress } from '../../operations/board-address.ts';
import {
  compare,
  toAttestation,
  type Compared,
} from '../../operations/compare/index.ts';
import {
  addMissing,
  DeadLetters,
  requireSafeToAdd,
} from '../../operations/compare/add-missing.ts';
import { drain, type Pipeline } from '../../operations/drain.ts';
import {
  readQueueSettings,
  readTemporalSettings,
} from '../../settings/connections.ts';
import { readKeycloakSettings } from '../../settings/keycloak.ts';
import type { SettingsReader } from '../../settings/reader.ts';
import { readCatalogueSettings } from '../../settings/sources.ts';
import { withBoard, type BoardOptions } from '../audit/arguments.ts';
import { ProgressBar } from '../audit/progress.ts';
import { printWarning } from '../output.ts';
import { loadSettings } from '../source.ts';
import { printFindings, printSummary, type Added } from './print.ts';

export interface CompareFlags extends BoardOptions {
  addMissing?: boolean;
  realm?: string;
}

function readCompareSettings(
  read: SettingsReader,
  files: string[],
  { addMissing }: CompareFlags,
) {
  const keycloak = files.length > 0 ? undefined : readKeycloakSettings(read);
  if (files.length === 0 && !keycloak) {
    read.problem(
      'give a file of stored events, or set ELECTORAL_LOG_KEYCLOAK_URL',
    );
  }
  const servers =
    addMissing || read.has('AMQP_ADDR')
      ? { queue: readQueueSettings(read), temporal: readTemporalSettings(read) }
      : undefined;
  return { keycloak, servers, ...(addMissing && readCatalogueSettings(read)) };
}
type Settings = ReturnType<typeof readCompareSettings>;

async function* readFiles(files: string[], bar: ProgressBar) {
  let done = 0;
  async function* withProgress(path: string) {
    for await (const chunk of streamUnpacked(path)) {
      yield chunk;
      bar.update({ done: (done += chunk.length), total: undefined });
    }
  }
  for (const path of files)
    yield* readStoredEvents(withProgress(path), fileLabel(path));
}

/** The realm that the added events name, which must lead them to this board. */
async function findRealm(
  { slug = '', hasura }: Settings,
  board: Board,
  known?: string,
) {
  await using database = hasura && new Postgres(hasura);
  const realm =
    known ?? toRealmName(await findAddress({ slug, hasura: database }, board));
  const fits =
    isBoardOfRealm(board.name, realm) &&
    (hasura ?? toBoardName(slug, parseRealmName(realm)) === board.name);
  if (fits) return realm;
  throw new InputError(
    `nothing was added: with this ENV_SLUG, realm ${realm} is not that of board ${board.name}`,
  );
}

/** Adds what is safe to add, and has the result sealed, which ends the alert. */
async function repair(
  pipeline: Pipeline,
  board: Board,
  { comparison, waiting, hidesGap }: Compared,
  findRealmName: () => Promise<string>,
): Promise<Outcome & Added> {
  if (waiting)
    throw new Error(
      `nothing was added, since any event may still be on its way: ${waiting}`,
    );
  const { outcome } = comparison;
  const added = { sent: 0, stored: 0 };
  if (outcome.missing) {
    await requireSafeToAdd(pipeline, board, outcome);
    Object.assign(
      added,
      await addMissing(pipeline, board, comparison, await findRealmName()),
    );
  }
  const count = (outcome.missing?.count ?? 0) - added.stored;
  const missing =
    count > 0 ? outcome.missing && { ...outcome.missing, count } : undefined;
  const record = toAttestation({ ...outcome, missing });
  if (record && !hidesGap && added.stored === added.sent) {
    const { client, taskQueue } = pipeline;
    await storeAttestation(client, taskQueue, { target: board.name, record });
  }
  return { ...outcome, ...added, missing };
}

async function compareBoard(
  board: Board,
  files: string[],
  flags: CompareFlags,
  settings: Settings,
  pipeline: Pipeline | Error | undefined,
): Promise<void> {
  const usable = pipeline instanceof Error ? undefined : pipeline;
  const letters =
    flags.addMissing && usable
      ? new DeadLetters(usable, board.name)
      : undefined;
  const bars = {
    events: new ProgressBar('Reading events'),
    rows: new ProgressBar('Reading rows'),
  };
  using sides = new Sides();
  const compared = await compare({
    board,
    sides,
    source: settings.keycloak
      ? new KeycloakAdmin(settings.keycloak)
      : readFiles(files, bars.events),
    async drain() {
      if (pipeline instanceof Error) throw pipeline;
      if (pipeline) await (letters?.drain() ?? drain(pipeline, board.name));
    },
    onProgress(side, done, total) {
      bars[side === 'rows' ? 'events' : 'rows'].clear();
      bars[side].update({ done, total });
    },
  }).finally(() => Object.values(bars).forEach((bar) => bar.clear()));
  const { comparison, realm = flags.realm } = compared;
  letters?.holdBack(comparison);
  await printFindings(board, comparison, flags.json);
  const outcome =
    letters && usable
      ? await repair(usable, board, compared, () =>
          findRealm(settings, board, realm),
        )
      : comparison.outcome;
  if (!pipeline && outcome.missing) {
    printWarning(
      'AMQP_ADDR is not set, so the missing events may only be waiting in the queue',
    );
  }
  await printSummary(board.name, { ...outcome, ...compared }, flags.json);
}

export async function runCompare(
  files: string[],
  flags: CompareFlags,
): Promise<void> {
  const settings = await loadSettings(flags, (read) =>
    readCompareSettings(read, files, flags),
  );
  const run = (pipeline?: Pipeline | Error) =>
    withBoard(flags, (board) =>
      compareBoard(board, files, flags, settings, pipeline),
    );
  if (!settings.servers) return run();
  const { queue, temporal } = settings.servers;
  let isConnected = false;
  await withTemporal(temporal, (client) => {
    isConnected = true;
    return run({ queue, client, taskQueue: temporal.taskQueue });
  }).catch((error: Error) => {
    if (isConnected || flags.addMissing) throw error;
    // A board that has every event needs no Temporal to show it.
    return run(error);
  });
}
