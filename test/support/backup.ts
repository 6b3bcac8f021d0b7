import { cpSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';

async function copyBoards(from, to) {
  mkdirSync(to, { recursive: true });
  for (const name of readdirSync(from).filter(
    (each) => !/-(wal|shm)$/.test(each),
  )) {
    const source = new Database(join(from, name));
    await source.backup(join(to, name)).finally(() => source.close());
  }
}

/**
 * Backs a ledger up as docs/operations.md says, and returns how to restore it.
 * `directory` is that of the immudb `server`, or else the one of the SQLite files.
 */
export async function backUp({ server, directory }, copy) {
  const transfer = async (from, to) => {
    if (!server) return copyBoards(from, to);
    await server.stop();
    rmSync(to, { recursive: true, force: true });
    cpSync(from, to, { recursive: true });
    await server.start();
  };
  const data = server ? join(directory, 'data') : directory;
  await transfer(data, copy);
  return () => transfer(copy, data);
}
