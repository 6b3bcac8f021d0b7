import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { extname, join } from 'node:path';
import type { DataConverter, Payload, PayloadCodec } from '@temporalio/common';
import proto from '@temporalio/proto';
import {
  compress,
  decompress,
  MIN_COMPRESSED_BYTES,
} from '../../activities/packing.ts';
import type { PayloadKey } from '../../settings/connections.ts';

const COMPRESSED = 'binary/electoral-log-gzip';
const ENCRYPTED = 'binary/electoral-log-aes-256-gcm';
const PACKED_LIST = /\{"length":\d+,"gzip":"([\w+/=]+)"\}/;
const NONCE_BYTES = 12;
const TAG_BYTES = 16;

const { Payload: PayloadMessage } = proto.temporal.api.common.v1;

const toBytes = (payload: Payload) => PayloadMessage.encode(payload).finish();

function metadataOf(payload: Payload, name: string): string {
  return Buffer.from(payload.metadata?.[name] ?? []).toString();
}

/** Compresses large payloads and, given keys, encrypts all of them. */
export class Codec implements PayloadCodec {
  constructor(private readonly keys: PayloadKey[]) {}

  encode(payloads: Payload[]): Promise<Payload[]> {
    return Promise.all(
      payloads.map(async (payload) => this.encrypt(await shrink(payload))),
    );
  }

  decode(payloads: Payload[]): Promise<Payload[]> {
    return Promise.all(
      payloads.map(async (payload) => expand(this.decrypt(payload))),
    );
  }

  private encrypt(payload: Payload): Payload {
    const [key] = this.keys;
    if (!key) return payload;
    const nonce = randomBytes(NONCE_BYTES);
    const cipher = createCipheriv('aes-256-gcm', key.secret, nonce);
    const body = [cipher.update(toBytes(payload)), cipher.final()];
    return {
      metadata: {
        encoding: Buffer.from(ENCRYPTED),
        'encryption-key-id': Buffer.from(key.id),
      },
      data: Buffer.concat([nonce, ...body, cipher.getAuthTag()]),
    };
  }

  private decrypt(payload: Payload): Payload {
    if (metadataOf(payload, 'encoding') !== ENCRYPTED) return payload;
    const id = metadataOf(payload, 'encryption-key-id');
    const key = this.keys.find((each) => each.id === id);
    if (!key) {
      throw new Error(`ELECTORAL_LOG_PAYLOAD_KEYS lacks the key "${id}"`);
    }
    const data = dataOf(payload);
    const decipher = createDecipheriv(
      'aes-256-gcm',
      key.secret,
      data.subarray(0, NONCE_BYTES),
      { authTagLength: TAG_BYTES },
    ).setAuthTag(data.subarray(-TAG_BYTES));
    const plain = decipher.update(data.subarray(NONCE_BYTES, -TAG_BYTES));
    try {
      return PayloadMessage.decode(Buffer.concat([plain, decipher.final()]));
    } catch {
      throw new Error(
        `the key "${id}" in ELECTORAL_LOG_PAYLOAD_KEYS cannot authenticate this payload: another key encrypted it, or it was altered`,
      );
    }
  }
}

function dataOf({ data }: Payload): Buffer {
  return data
    ? Buffer.from(data.buffer, data.byteOffset, data.length)
    : Buffer.alloc(0);
}

async function shrink(payload: Payload): Promise<Payload> {
  const data = dataOf(payload);
  if (data.length < MIN_COMPRESSED_BYTES || data.includes(',"gzip":"')) {
    return payload;
  }
  return {
    metadata: { encoding: Buffer.from(COMPRESSED) },
    data: await compress(toBytes(payload)),
  };
}

async function expand(payload: Payload): Promise<Payload> {
  if (metadataOf(payload, 'encoding') !== COMPRESSED) return payload;
  return PayloadMessage.decode(await decompress(dataOf(payload)));
}

/** For people: it also opens the packed lists, which workflows leave closed. */
export class ReadableCodec extends Codec {
  override async decode(payloads: Payload[]): Promise<Payload[]> {
    return Promise.all((await super.decode(payloads)).map(openLists));
  }
}

async function openLists(payload: Payload): Promise<Payload> {
  // The split leaves the content of each packed list at an odd index.
  const parts = dataOf(payload).toString().split(PACKED_LIST);
  if (parts.length === 1) return payload;
  const opened = parts.map(async (part, index) =>
    index % 2 ? decompress(Buffer.from(part, 'base64')) : Buffer.from(part),
  );
  return {
    metadata: payload.metadata,
    data: Buffer.concat(await Promise.all(opened)),
  };
}

// The tests run the source, where it is a .ts file.
const FAILURE_CONVERTER_PATH = join(
  import.meta.dirname,
  `failure-converter${extname(import.meta.filename)}`,
);

export function toDataConverter(keys: PayloadKey[]): DataConverter {
  return {
    payloadCodecs: [new Codec(keys)],
    failureConverterPath: keys.length > 0 ? FAILURE_CONVERTER_PATH : undefined,
  };
}
