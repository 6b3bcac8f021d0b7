// A log file is known by its first bytes, since rotation passes its name, and
// may pass its inode, to another file.

import { hash } from 'node:crypto';
import { readdir, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { codeOf } from '../../core/input/errors.ts';
import { streamUnpacked } from './files.ts';

export const FINGERPRINT_BYTES = 1024;

/** The start of a line in one file. */
export interface LogPosition {
  offset: number;
  /** A digest of the file's first bytes, up to `offset`. */
  fingerprint: string;
  /** The file's time of change, when it was read. */
  modifiedMs: number;
}

export function fingerprintOf(head: Buffer, offset: number): string {
  return hash('sha256', head.subarray(0, Math.min(offset, FINGERPRINT_BYTES)));
}

export function isHeadOf(head: Buffer, position: LogPosition): boolean {
  return fingerprintOf(head, position.offset) === position.fingerprint;
}

export function statIfPresent(path: string) {
  return stat(path).catch((error: unknown) => {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  });
}

async function readHead(path: string): Promise<Buffer> {
  for await (const chunk of streamUnpacked(path)) {
    return chunk;
  }
  return Buffer.alloc(0);
}

/**
 * The files beside the log, such as `server.log.1` and `server.log.2.gz`, that
 * can hold lines after `position`, oldest first.
 */
export async function findRotated(
  log: string,
  position: LogPosition,
): Promise<{ paths: string[]; hasPredecessor: boolean }> {
  const real = await realpath(log).catch(() => log);
  const found: { path: string; mtimeMs: number }[] = [];
  let hasPredecessor = false;
  for (const name of await readdir(dirname(real))) {
    if (name === basename(real) || !name.startsWith(basename(real))) continue;
    const path = join(dirname(real), name);
    const stats = await statIfPresent(path);
    // A compressor may keep only the whole seconds of a file's time.
    if (!stats?.isFile() || stats.mtimeMs < position.modifiedMs - 1000)
      continue;
    found.push({ path, mtimeMs: stats.mtimeMs });
    hasPredecessor ||= isHeadOf(await readHead(path), position);
  }
  found.sort((a, b) => a.mtimeMs - b.mtimeMs);
  return { paths: found.map(({ path }) => path), hasPredecessor };
}
