import { randomBytes } from 'node:crypto';
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import type { Lookups } from '../../activities/dependencies.ts';
import type { DataDirectory } from '../../dev/data-directory.ts';
import { findImmudb } from '../../dev/immudb.ts';
import { freePort, LOOPBACK } from '../../dev/ports.ts';
import { InputError } from '../../core/input/errors.ts';
import type { Ledger, LedgerKind } from '../../ledger/ledger.ts';
import { generateKeyText, SigningKey } from '../../core/statements/keys.ts';
import type { Env } from '../../settings/reader.ts';
import { printNote } from '../output.ts';
import type { DevOptions } from './options.ts';
import { tuningEnv } from '../service/tuning.ts';

export const DEV_SLUG = 'dev';

/** Chooses the ledger, and says which and why. */
export function chooseLedger(
  directory: DataDirectory,
  wanted: LedgerKind | undefined,
): LedgerKind {
  const stored = directory.storedLedger();
  if (stored && wanted && stored !== wanted) {
    throw new InputError(
      `${directory.path} holds a ${stored} ledger: choose another --data-dir for ${wanted}`,
    );
  }
  const kind = wanted ?? stored ?? (findImmudb() ? 'immudb' : 'sqlite');
  if (kind === 'immudb' && !findImmudb()) {
    throw new InputError(
      'immudb was not found: put it on PATH, or set IMMUDB_BIN',
    );
  }
  const found = kind === 'immudb' ? 'it is installed' : 'immudb was not found';
  const why = wanted ? 'as asked' : stored ? 'the data folder holds it' : found;
  printNote(`Ledger: ${kind === 'sqlite' ? 'SQLite' : kind} (${why})`);
  return kind;
}

export function readBoardKey(directory: DataDirectory): SigningKey {
  return SigningKey.parse(readFileSync(directory.at('board.key'), 'utf8'));
}

/** One throw-away key signs all boards. `board.pub` is for `verify`. */
function ensureKey(directory: DataDirectory): string {
  const path = directory.at('board.key');
  if (!existsSync(path)) {
    writeFileSync(`${path}.tmp`, generateKeyText(), { mode: 0o600 });
    renameSync(`${path}.tmp`, path);
  }
  const { publicKey } = readBoardKey(directory);
  writeFileSync(directory.at('board.pub'), `${publicKey.base64}\n`);
  return path;
}

/**
 * The service's own settings. Windmill's variables are never inherited: in a
 * shell that has production's, they would drain the real queue.
 */
export async function prepareEnv(
  directory: DataDirectory,
  options: DevOptions,
): Promise<{ env: Env; codecUrl: string }> {
  const port = await freePort();
  const token = randomBytes(18).toString('base64url');
  return {
    codecUrl: `http://${LOOPBACK}:${port}/codec/${token}`,
    env: {
      ENV_SLUG: DEV_SLUG,
      ELECTORAL_LOG_KEY_FILE: ensureKey(directory),
      ELECTORAL_LOG_HTTP_PORT: String(port),
      ELECTORAL_LOG_CODEC_TOKEN: token,
      // A new board has no row to show its dialect, and no Sequent portal reads it.
      ELECTORAL_LOG_DIALECT: '2026',
      ...tuningEnv(options, {}),
    },
  };
}

export function creatingBoards(lookups: Lookups, ledger: Ledger): Lookups {
  const created = new Set<string>();
  return {
    knowsElectionEvents: true,
    boardKey: (board) => lookups.boardKey(board),
    areas: (...args) => lookups.areas(...args),
    userKeys: (...args) => lookups.userKeys(...args),
    async boardOf(event) {
      const board = await lookups.boardOf(event);
      if (board && !created.has(board)) {
        await ledger.createBoard(board);
        created.add(board);
      }
      return board;
    },
  };
}
