import {
  chmodSync,
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import Database from 'better-sqlite3';
import { LRUCache } from 'lru-cache';
import { codeOf, InputError } from '../core/input/errors.ts';
import { COUNT_ENTRIES, CREATE_TABLES } from './tables.ts';

export type IndexDatabase = Database.Database;

/** In place of a path: a temporary file that nobody else can open, and that ends with the process. */
export const PRIVATE_INDEX = '';

/** Only a shared index is searched, so only it pays for the names' words and texts. */
export function isShared(database: IndexDatabase): boolean {
  return database.name !== PRIVATE_INDEX;
}

/** Raise it with any change to the tables, or to what goes into them. */
const VERSION = 7;

/** How far the index has read. A mark is a digest of the last thing read. */
export interface Position {
  generation: string;
  row_id: number;
  row_mark: string;
  verdict_id: number;
  verdict_mark: string;
  cause_id: number;
  cause_mark: string;
  election_event_id: string | null;
}

export function readPosition(database: IndexDatabase): Position {
  return database.prepare('SELECT * FROM position').get() as Position;
}

function recreate(database: IndexDatabase): void {
  const tables = database
    .prepare<[], string>(
      `SELECT name FROM pragma_table_list WHERE schema = 'main'
       AND type IN ('table', 'virtual') AND name NOT LIKE 'sqlite%'`,
    )
    .pluck()
    .all();
  for (const table of tables) database.exec(`DROP TABLE "${table}"`);
  database.exec(`${CREATE_TABLES}; PRAGMA user_version = ${VERSION}`);
  if (isShared(database)) database.exec(COUNT_ENTRIES);
}

export function emptyIndex(database: IndexDatabase): void {
  database.transaction(recreate).immediate(database);
}

export const INDEX_EXTENSION = '.index';

/** The index of a board, in the folder that the site, the service and the commands share. */
export function indexPath(directory: string, board: string): string {
  return join(directory, board + INDEX_EXTENSION);
}

// An empty file, which outlasts an outage of the ledger and a restore of it.
const erasedMarkOf = (path: string) =>
  `${path.slice(0, -INDEX_EXTENSION.length)}.erased`;

export function isErased(path: string): boolean {
  return path !== PRIVATE_INDEX && existsSync(erasedMarkOf(path));
}

export function requireNotErased(path: string): void {
  if (isErased(path))
    throw new InputError("the board's personal data was erased");
}

/** Those of an index's files that exist. */
export function filesOfIndex(path: string): string[] {
  const ends = path === PRIVATE_INDEX ? [] : ['', '-wal', '-shm', '-journal'];
  return ends.map((end) => path + end).filter(existsSync);
}

/** Removes an index for good. It is emptied first, since another process may hold it open. */
export function eraseIndex(path: string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  writeFileSync(erasedMarkOf(path), '', { flush: true });
  if (existsSync(path)) {
    const database = new Database(path, { timeout: 10_000 });
    try {
      emptyIndex(database);
      database.exec('VACUUM; PRAGMA wal_checkpoint(TRUNCATE)');
    } catch {
      // Damaged, busy or on a full disk, it must go all the same.
    } finally {
      database.close();
    }
  }
  for (const file of filesOfIndex(path)) rmSync(file, { force: true });
}

/** Another process is writing to the index. */
export function isBusy(error: unknown): boolean {
  return String(codeOf(error)).startsWith('SQLITE_BUSY');
}

export function isDamage(error: unknown): boolean {
  return /^SQLITE_(NOTADB|CORRUPT)/.test(String(codeOf(error)));
}

/** Opens an index. One that is damaged or of another version starts afresh. */
export function openIndex(path: string): IndexDatabase {
  try {
    return openFile(path);
  } catch (error) {
    if (!isDamage(error)) throw error;
    return replaceIndex(path);
  }
}

/** For a command that only reads. Nothing, unless the file is an index of this version. */
export function openExistingIndex(path: string): IndexDatabase | undefined {
  if (!existsSync(path)) return undefined;
  const database = new Database(path, { readonly: true, timeout: 1000 });
  let isUsable = false;
  try {
    // Its texts are read whole, which a copy of each page would slow down.
    database.pragma(`mmap_size = ${2 ** 31}`);
    isUsable = database.pragma('user_version', { simple: true }) === VERSION;
    return isUsable ? database : undefined;
  } finally {
    if (!isUsable) database.close();
  }
}

export function replaceIndex(path: string): IndexDatabase {
  for (const file of filesOfIndex(path)) rmSync(file, { force: true });
  return openFile(path);
}

/** SQLite gives its side files the permissions of this one. */
function keepPrivate(path: string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  // To close a file that is in use would drop this process's locks on it.
  if (existsSync(path)) chmodSync(path, 0o600);
  else closeSync(openSync(path, 'a', 0o600));
}

/** Most looks at a board read or add a few rows, and preparing their SQL would cost far more. */
function cacheStatements(database: IndexDatabase): void {
  const prepare = database.prepare.bind(database);
  const cache = new LRUCache<string, Database.Statement>({ max: 200 });
  database.prepare = ((sql: string) => {
    const cached = cache.get(sql);
    if (cached && !cached.busy)
      return cached.reader ? cached.pluck(false) : cached;
    const statement = prepare(sql);
    cache.set(sql, statement);
    return statement;
  }) as IndexDatabase['prepare'];
}

/** The service, the site and the commands may all open one file at once. */
function openFile(path: string): IndexDatabase {
  requireNotErased(path);
  if (path !== PRIVATE_INDEX) keepPrivate(path);
  const database = new Database(path, { timeout: 1000 });
  cacheStatements(database);
  const isOurs = () =>
    database.pragma('user_version', { simple: true }) === VERSION;
  try {
    // A private index ends with its process, so it needs no journal on disk.
    const journal = path === PRIVATE_INDEX ? 'MEMORY' : 'WAL';
    database.exec(`PRAGMA journal_mode = ${journal}; PRAGMA synchronous = NORMAL;
      PRAGMA wal_autocheckpoint = 8000`);
    if (!isOurs()) {
      database.transaction(() => isOurs() || recreate(database)).immediate();
    }
    readPosition(database);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}
