// Follows a log file as it grows and is rotated, by renaming or by copying and
// truncating.
//
// It keeps true that no line is skipped while the file that holds it can still be
// found, also when the rotation happened while nothing was following. A line may
// be read twice: the ledger keeps each failure once.

import { open, type FileHandle } from 'node:fs/promises';
import { pause } from '../../core/concurrency/waiting.ts';
import { readLogLines } from './files.ts';
import {
  findRotated,
  FINGERPRINT_BYTES,
  fingerprintOf,
  isHeadOf,
  statIfPresent,
  type LogPosition,
} from './rotation.ts';

export interface LineBatch {
  lines: readonly string[];
  /** Where a later reading can start, once these lines are done with. */
  position?: LogPosition;
}

export interface FollowOptions {
  from?: LogPosition;
  warn: (text: string) => void;
  signal: AbortSignal;
}

// Longer than any line of Keycloak's.
const CHUNK_BYTES = 2 * 1024 * 1024;
const POLL_MS = 200;
const NEWLINE = 0x0a;

/** A whole file, which may be gzipped, or a pipe until it closes. */
export async function* readLogOnce(path: string): AsyncGenerator<LineBatch> {
  for await (const lines of readLogLines(path)) yield { lines };
}

async function readAt(file: FileHandle, offset: number, length: number) {
  const buffer = Buffer.allocUnsafe(length);
  const { bytesRead } = await file.read(buffer, 0, length, offset);
  return buffer.subarray(0, bytesRead);
}

async function holds(file: FileHandle, position: LogPosition) {
  const head = await readAt(file, 0, FINGERPRINT_BYTES);
  return (
    isHeadOf(head, position) && (await file.stat()).size >= position.offset
  );
}

/** The whole lines that the file has now, after `from`. */
async function* readOn(
  file: FileHandle,
  from: LogPosition | undefined,
): AsyncGenerator<LineBatch> {
  const { size, mtimeMs: modifiedMs } = await file.stat();
  const head = await readAt(file, 0, FINGERPRINT_BYTES);
  if (from && !isHeadOf(head, from)) return;
  for (let offset = from?.offset ?? 0; offset < size;) {
    const chunk = await readAt(
      file,
      offset,
      Math.min(CHUNK_BYTES, size - offset),
    );
    const isOverlong = chunk.length === CHUNK_BYTES;
    const end =
      chunk.lastIndexOf(NEWLINE) + 1 || (isOverlong ? CHUNK_BYTES : 0);
    // The file may have been truncated and written again meanwhile.
    if (end === 0 || !head.equals(await readAt(file, 0, head.length))) return;
    const lines: string[][] = [];
    for await (const some of readLogLines('the log', [
      chunk.subarray(0, end),
    ])) {
      lines.push(some);
    }
    offset += end;
    const fingerprint = fingerprintOf(head, offset);
    yield {
      lines: lines.flat(),
      position: { offset, fingerprint, modifiedMs },
    };
  }
}

/** What was written after `from`, in a file that rotation has set aside. */
async function* readRotated(
  path: string,
  from: LogPosition,
): AsyncGenerator<LineBatch> {
  await using file = await open(path);
  yield* (await holds(file, from)) ? readOn(file, from) : readLogOnce(path);
}

/** A program goes on writing its old file, until it has opened the new one. */
async function isReplaced(path: string, file: FileHandle): Promise<boolean> {
  const named = await statIfPresent(path);
  return !!named && named.size > 0 && named.ino !== (await file.stat()).ino;
}

/** Ends only when the signal aborts. */
export async function* followLog(
  path: string,
  { from, warn, signal }: FollowOptions,
): AsyncGenerator<LineBatch> {
  let position = from;
  let file = await open(path);
  let wasReadToItsEnd = false;
  try {
    while (!signal.aborted) {
      if (position && !(await holds(file, position))) {
        const { paths, hasPredecessor } = await findRotated(path, position);
        if (!hasPredecessor && !wasReadToItsEnd) {
          warn(
            `${path} was rotated, and the file before it is not beside it. Its last failures get their causes only if you give it to keycloak-log`,
          );
        }
        for (const each of paths) yield* readRotated(each, position);
        position = undefined;
      }
      // Asked before reading, so that the old file's last lines are read.
      wasReadToItsEnd = await isReplaced(path, file);
      for await (const batch of readOn(file, position)) {
        position = batch.position;
        yield batch;
      }
      if (wasReadToItsEnd) {
        await file.close();
        file = await open(path);
      } else await pause(POLL_MS, signal);
    }
  } finally {
    await file.close();
  }
}
