// The file beside the access record, with its key and the end of its chain, and the
// lock under which both change.

import { existsSync } from 'node:fs';
import {
  access,
  constants,
  readFile,
  rename,
  writeFile,
} from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { z } from 'zod';
import { isBusy } from '../../board-index/database.ts';
import { pause } from '../../core/concurrency/waiting.ts';
import { InputError, messageOf } from '../../core/input/errors.ts';
import { generateKeyText } from '../../core/statements/keys.ts';
import { EMPTY } from './chain.ts';

const LOCK_WAIT_MS = 30_000;
const LOCK_POLL_MS = 20;

const KeyFile = z.object({
  key: z.string(),
  head: z.object({ number: z.int(), digest: z.string() }),
  /** The record's size after that entry. */
  bytes: z.int(),
});
export type KeyFile = z.infer<typeof KeyFile>;

/** Beside the record, or in the index's folder if the site may only append there. */
export function keyPathsOf(record: string, indexDirectory?: string): string[] {
  const directories = [
    dirname(record),
    ...(indexDirectory ? [indexDirectory] : []),
  ];
  return directories.map((directory) =>
    join(directory, `${basename(record)}.key`),
  );
}

/** Where the key file is, or will be. */
export async function findKeyPath(record: string, indexDirectory: string) {
  const [beside = '', apart = ''] = keyPathsOf(record, indexDirectory);
  return (
    [beside, apart].find(existsSync) ??
    access(dirname(record), constants.W_OK).then(
      () => beside,
      () => apart,
    )
  );
}

export async function readKeyFile(path: string): Promise<KeyFile> {
  try {
    return KeyFile.parse(JSON.parse(await readFile(path, 'utf8')));
  } catch (error) {
    // A parser's message could quote the key.
    const problem =
      error instanceof Error && 'code' in error
        ? messageOf(error)
        : 'it is damaged';
    throw new InputError(`cannot read ${path}: ${problem}`);
  }
}

export async function saveKeyFile(path: string, state: KeyFile): Promise<void> {
  await writeFile(`${path}.new`, JSON.stringify(state), {
    mode: 0o600,
    flush: true,
  });
  await rename(`${path}.new`, path);
}

export async function loadKeyFile(path: string): Promise<KeyFile> {
  if (existsSync(path)) return readKeyFile(path);
  const state = { key: generateKeyText(), head: EMPTY, bytes: 0 };
  await saveKeyFile(path, state);
  return state;
}

export const lockPathOf = (keyPath: string) => `${keyPath}.lock`;
export const rewrittenPathOf = (path: string) => `${path}.rewritten`;

/** Moves a rewritten record and its key file into place. The latter is written last, so it says that both are whole. */
export async function finishRewrite(record: string, keyPath: string) {
  if (!existsSync(rewrittenPathOf(keyPath))) return;
  for (const path of [record, keyPath]) {
    if (existsSync(rewrittenPathOf(path)))
      await rename(rewrittenPathOf(path), path);
  }
}

/** The site and `erase` take turns. SQLite's lock is the system's, so it ends with its process. */
export async function withRecordLock<T>(
  record: string,
  keyPath: string,
  work: () => Promise<T>,
): Promise<T> {
  const lock = new Database(lockPathOf(keyPath), { timeout: 0 });
  const deadline = Date.now() + LOCK_WAIT_MS;
  try {
    while (!lock.inTransaction) {
      try {
        lock.exec('PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE');
      } catch (error) {
        if (!isBusy(error) || Date.now() > deadline) throw error;
        await pause(LOCK_POLL_MS);
      }
    }
    await finishRewrite(record, keyPath);
    return await work();
  } finally {
    lock.close();
  }
}
