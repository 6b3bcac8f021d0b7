import { Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { InputError, messageOf } from './errors.ts';

/** Reads the first `size` bytes, and gives the whole stream back beside them. */
export async function peek<T extends Uint8Array>(
  chunks: AsyncIterable<T> | Iterable<T>,
  size: number,
): Promise<{ head: Buffer; chunks: AsyncIterable<T | Buffer> }> {
  const rest = (async function* () {
    yield* chunks;
  })();
  let head = Buffer.alloc(0);
  while (head.length < size) {
    const next = await rest.next();
    if (next.done) break;
    head = Buffer.concat([head, next.value]);
  }
  async function* whole() {
    // Closes the source, also if the reader stops at the head.
    await using source = rest;
    yield head;
    yield* source;
  }
  return { head, chunks: whole() };
}

/** Unpacks a gzip stream, whatever its name, and passes any other through. */
export async function* gunzipIfPacked(
  bytes: AsyncIterable<Buffer>,
  label: string,
): AsyncGenerator<Buffer> {
  const { head, chunks } = await peek(bytes, 2);
  if (head[0] !== 0x1f || head[1] !== 0x8b) {
    yield* chunks;
    return;
  }
  const packed = Readable.from(chunks, { objectMode: false });
  const gunzip = createGunzip({ chunkSize: 64 * 1024 });
  packed.on('error', (error) => gunzip.destroy(error)).pipe(gunzip);
  try {
    for await (const chunk of gunzip) yield chunk as Buffer;
  } catch (cause) {
    if (cause instanceof InputError) throw cause;
    throw new InputError(`cannot unpack ${label}: ${messageOf(cause)}`, {
      cause,
    });
  } finally {
    packed.destroy();
  }
}
