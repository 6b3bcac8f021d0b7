import { promisify } from 'node:util';
import { gunzip, gzip } from 'node:zlib';
import type { Packed } from '../core/events/delivery.ts';

/** Smaller values, such as single events, stay readable in the Temporal UI. */
export const MIN_COMPRESSED_BYTES = 16 * 1024;

const CHUNK = { chunkSize: 128 * 1024 };
const MAX_INFLATED_BYTES = 32 * 1024 * 1024;

const [gzipAsync, gunzipAsync] = [promisify(gzip), promisify(gunzip)];

export function compress(data: string | Uint8Array): Promise<Buffer> {
  return gzipAsync(data, { ...CHUNK, level: 1 });
}

export function decompress(data: Uint8Array): Promise<Buffer> {
  return gunzipAsync(data, { ...CHUNK, maxOutputLength: MAX_INFLATED_BYTES });
}

export async function pack<T>(items: T[]): Promise<Packed<T>> {
  const json = JSON.stringify(items);
  if (json.length < MIN_COMPRESSED_BYTES) return items;
  const bytes = await compress(json);
  return { length: items.length, gzip: bytes.toString('base64') };
}

export async function unpack<T>(packed: Packed<T>): Promise<T[]> {
  if (Array.isArray(packed)) return packed;
  const json = await decompress(Buffer.from(packed.gzip, 'base64'));
  return JSON.parse(json.toString()) as T[];
}
