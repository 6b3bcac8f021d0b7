import { createReadStream } from 'node:fs';
import { codeOf, InputError, messageOf } from './errors.ts';
import { decodeText } from './text.ts';
import { getCommandContext } from './command-context.ts';

export const MEBIBYTE = 1024 * 1024;
// Each read is a trip to another thread, which costs more than its bytes.
const CHUNK_BYTES = MEBIBYTE / 2;

const FILE_PROBLEMS: Record<string, string> = {
  ENOENT: 'no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission denied',
};

/** How to name `path` in a message. */
export function fileLabel(path: string): string {
  return path === '-' ? 'standard input' : path;
}

/** Streams a user's file, or standard input for `-`. */
export async function* streamBytes(path: string): AsyncGenerator<Buffer> {
  try {
    const stream =
      path === '-'
        ? getCommandContext().stdin
        : createReadStream(path, { highWaterMark: CHUNK_BYTES });
    for await (const chunk of stream) yield chunk as Buffer;
  } catch (cause) {
    const problem = FILE_PROBLEMS[String(codeOf(cause))] ?? messageOf(cause);
    throw new InputError(`cannot read ${fileLabel(path)}: ${problem}`, {
      cause,
    });
  }
}

/** Reads a whole file, and stops as soon as it passes `maxBytes`. */
export async function readBytes(
  path: string,
  maxBytes: number,
  stream: AsyncIterable<Buffer> = streamBytes(path),
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > maxBytes) {
      throw new InputError(
        `${fileLabel(path)} is larger than the limit of ${maxBytes / MEBIBYTE} MiB`,
      );
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export async function readText(
  path: string,
  maxBytes: number,
): Promise<string> {
  return decodeText(await readBytes(path, maxBytes), {
    label: fileLabel(path),
  });
}
