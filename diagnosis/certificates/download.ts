import { InputError, messageOf } from '../../core/input/errors.ts';
import { fileLabel, MEBIBYTE, readBytes } from '../../core/input/files.ts';
import type { ReadableStream } from 'node:stream/web';

const TIMEOUT_MS = 10_000;

export interface DownloadLimits {
  timeoutMs?: number;
  maxBytes: number;
}

export function isHttpUrl(location: string): boolean {
  return /^https?:\/\//i.test(location);
}

/** Leaves out a URL's password and query, which may be secret. */
export function locationLabel(location: string): string {
  if (!isHttpUrl(location)) return fileLabel(location);
  if (!URL.canParse(location)) return 'the URL';
  const { origin, pathname } = new URL(location);
  return origin + pathname;
}

/** Reads a file or an http(s) URL. */
export function readLocation(
  location: string,
  limits: DownloadLimits,
): Promise<Buffer> {
  return isHttpUrl(location)
    ? download(location, limits)
    : readBytes(location, limits.maxBytes);
}

/** Fetches a whole body, or throws an `InputError` that names the cause. */
export async function download(
  location: string,
  { timeoutMs = TIMEOUT_MS, maxBytes }: DownloadLimits,
  request?: RequestInit,
): Promise<Buffer> {
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    if (!URL.canParse(location)) throw new Error('it is not valid');
    const url = new URL(location);
    if (url.username || url.password) {
      throw new Error('a user name or password in the URL is not supported');
    }
    return await readBody(await fetch(url, { ...request, signal }), maxBytes);
  } catch (cause) {
    // The message of fetch's own error is only "fetch failed".
    const problem = signal.aborted
      ? `no complete answer within ${timeoutMs / 1000} s`
      : messageOf((cause as Error).cause ?? cause);
    const message = `cannot fetch ${locationLabel(location)}: ${problem}`;
    throw new InputError(message, { cause });
  }
}

async function readBody(response: Response, maxBytes: number): Promise<Buffer> {
  if (!response.ok) {
    await response.body?.cancel();
    throw new Error(`the server answered ${response.status}`);
  }
  const chunks: Uint8Array[] = [];
  let size = 0;
  const body = response.body as ReadableStream<Uint8Array> | null;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    if (size > maxBytes) {
      throw new Error(
        `it is larger than the limit of ${maxBytes / MEBIBYTE} MiB`,
      );
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
