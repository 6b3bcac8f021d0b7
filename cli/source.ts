import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import type { DataDirectory } from '../dev/data-directory.ts';
import { InputError } from '../core/input/errors.ts';
import type { Board } from '../ledger/select.ts';
import {
  readSettings,
  type Env,
  type SettingsReader,
} from '../settings/reader.ts';
import { DEFAULT_DATA_DIR } from './data-dir.ts';
import { printWarning } from './output.ts';
import { getCommandContext } from '../core/input/command-context.ts';

/** Where a command finds the servers. */
export interface SourceOptions {
  dataDir: string;
  settings?: string;
}

export function addSettingsOption(command: Command): Command {
  return command.option(
    '--settings <file>',
    'read variables from this file (default: .env, if there is one)',
  );
}

export function addSourceOptions(command: Command): Command {
  return addSettingsOption(command).option(
    '--data-dir <dir>',
    "use the `dev` that runs on this folder; without one, `run`'s settings",
    DEFAULT_DATA_DIR,
  );
}

/** The environment, over the variables of a settings file. */
export async function loadEnv(file: string | undefined): Promise<Env> {
  const { env } = getCommandContext();
  if (file === undefined && !existsSync('.env')) return env;
  const { readEnvFile } = await import('../core/input/env-file.ts');
  const variables = await readEnvFile(file ?? '.env');
  // The AWS SDK reads its own variables from the process.
  for (const [name, value] of Object.entries(variables)) {
    env[name] ??= value;
  }
  return env;
}

function namesLedger(env: Env): boolean {
  return Boolean(
    env.IMMUDB_SERVER_URL ??
    env.IMMUDB_SERVER_URL_FILE ??
    env.ELECTORAL_LOG_LEDGER,
  );
}

interface Source {
  env: Env;
  /** The folder of a `dev` that has ended, if its ledger is the one to read. */
  stoppedDev?: DataDirectory;
}

/** A running `dev`, or else the settings of `run`, or else a stopped `dev`. */
async function findSource(options: SourceOptions): Promise<Source> {
  const { DataDirectory } = await import('../dev/data-directory.ts');
  const directory = new DataDirectory(options.dataDir);
  const running = directory.runningEnv();
  if (running && !options.settings) return { env: running };

  const env = await loadEnv(options.settings);
  const stored = namesLedger(env) ? undefined : directory.storedLedger();
  if (stored === 'sqlite') {
    // The embedded ledger needs no server.
    const sqlite = {
      ELECTORAL_LOG_LEDGER: 'sqlite',
      ELECTORAL_LOG_SQLITE_DIR: directory.at('sqlite'),
    };
    return { env: { ...env, ...sqlite } };
  }
  return { env, stoppedDev: stored && !running ? directory : undefined };
}

function readFrom<T>(
  env: Env,
  options: SourceOptions,
  read: (reader: SettingsReader) => T,
): T {
  try {
    return readSettings(env, read);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(
      `no dev is running on ${options.dataDir}, and ${error.message}`,
    );
  }
}

/** The settings of a running `dev`, or else those of `run`. */
export async function loadSettings<T>(
  options: SourceOptions,
  read: (reader: SettingsReader) => T,
): Promise<T> {
  return readFrom((await findSource(options)).env, options, read);
}

/** Starts the immudb of a stopped `dev` for the lifetime of `resources`, and returns its variables. */
async function startImmudbOf(
  directory: DataDirectory,
  resources: AsyncDisposableStack,
): Promise<Env> {
  const { startImmudb } = await import('../dev/immudb.ts');
  resources.defer(directory.lock());
  const { server, env } = await startImmudb({
    directory: directory.at('immudb'),
  });
  resources.defer(async () => void (await server.stop()));
  return env;
}

/** The board that `--board` names, or else the deployment's loaded ones. */
export interface ChosenBoards {
  boards: (Board & { isErased?: boolean })[];
  /** Why there may be more. */
  problem?: string;
}

/** Opens the ledger. That of a stopped `dev` is started for as long as this takes. */
export async function withBoards<T>(
  options: SourceOptions & { board?: string },
  use: (choose: () => Promise<ChosenBoards>) => Promise<T>,
): Promise<T> {
  const { readLedgerSettings, seesEveryBoard } =
    await import('../settings/connections.ts');
  const { readCatalogueSettings } = await import('../settings/sources.ts');
  const { openLedger } = await import('../ledger/open.ts');
  const { Catalogue, loadedBoards } = await import('../clients/catalogue.ts');
  const { board: name } = options;
  const { env, stoppedDev } = await findSource(options);
  await using resources = new AsyncDisposableStack();
  const [settings, ours] = readFrom(
    stoppedDev ? await startImmudbOf(stoppedDev, resources) : env,
    options,
    (read) =>
      [
        readLedgerSettings(read),
        name === undefined ? readCatalogueSettings(read) : undefined,
      ] as const,
  );
  await using hasura =
    ours?.hasura &&
    new (await import('../clients/sequent/postgres.ts')).Postgres(ours.hasura);
  using ledger = await openLedger(settings);
  const catalogue = new Catalogue(ledger, { slug: ours?.slug, hasura });
  const noted = new Set<string>();

  async function choose(): Promise<ChosenBoards> {
    if (name !== undefined) {
      // An unknown board must be an error, never an empty result.
      await ledger.listTables(name);
      return { boards: [{ ledger, name }] };
    }
    const listing = await catalogue.list();
    const { problem } = listing;
    for (const note of [
      ...listing.boards.map(
        ({ state, cause }) => state === 'unloaded' && cause,
      ),
      problem && `a board may be left out: ${problem}`,
      !hasura &&
        !seesEveryBoard(settings) &&
        'immudb shows this user only the boards that were granted to it.',
    ]) {
      if (note && !noted.has(note)) printWarning(note);
      if (note) noted.add(note);
    }
    return { boards: loadedBoards(listing), problem };
  }

  return await use(choose);
}
