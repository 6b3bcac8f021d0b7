// The one place where the bytes of a user's file become text: UTF-8, or UTF-16 with
// its byte-order mark. No other encoding is guessed, since the text can be evidence.

import { getBOMEncoding } from '@exodus/bytes/encoding-lite.js';
import { InputError } from './errors.ts';
import { peek } from './gzip.ts';

export type Chunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface DecodeOptions {
  /** Names the text in messages. Default: `the file`. */
  label?: string;
  /** Replaces invalid bytes with U+FFFD, for input that stays usable with them. Default: reject them. */
  replaceInvalid?: boolean;
}

const BYTE_ORDER_MARK_BYTES = 3;

/** Returns a function that decodes the chunks of the text that starts with `head`, in order. */
function createDecoder(
  head: Uint8Array,
  { label = 'the file', replaceInvalid = false }: DecodeOptions,
) {
  const decoder = new TextDecoder(getBOMEncoding(head) ?? 'utf-8', {
    fatal: !replaceInvalid,
  });
  return (bytes: Uint8Array, stream: boolean): string => {
    try {
      return decoder.decode(bytes, { stream });
    } catch (cause) {
      throw new InputError(
        `${label} is not ${decoder.encoding.toUpperCase()} text: save it as UTF-8`,
        { cause },
      );
    }
  };
}

/** @throws InputError if `bytes` are invalid, unless `options.replaceInvalid`. */
export function decodeText(bytes: Uint8Array, options: DecodeOptions = {}) {
  return createDecoder(bytes, options)(bytes, false);
}

/** Like `decodeText`, a chunk at a time. */
export async function* decodeChunks(
  chunks: Chunks,
  options: DecodeOptions = {},
): AsyncGenerator<string> {
  const { head, chunks: allChunks } = await peek(chunks, BYTE_ORDER_MARK_BYTES);
  const decode = createDecoder(head, options);
  for await (const chunk of allChunks) yield decode(chunk, true);
  yield decode(Buffer.alloc(0), false);
}
