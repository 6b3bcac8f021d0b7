import { randomBytes } from 'node:crypto';
import { defaultPayloadConverter as converter } from '@temporalio/common';
import { pack } from '../../activities/packing.ts';
import { Codec, ReadableCodec } from '../../clients/temporal/codec.ts';

const key = { id: 'one', secret: randomBytes(32) };
const long = Array.from({ length: 3000 }, (_, n) => `Voter ${n}`);
const encode = async (value, keys) =>
  (await new Codec(keys).encode([converter.toPayload(value)]))[0];
const decode = async (payload, codec) =>
  converter.fromPayload((await codec.decode([payload]))[0]);

it.each([[[]], [[key]]])('compresses a large payload (%#)', async (keys) => {
  const payload = await encode(long, keys);
  expect(payload.data.length).toBeLessThan(JSON.stringify(long).length / 2);
  expect(await decode(payload, new Codec(keys))).toEqual(long);
});

it('opens packed lists for people, and not for workflows', async () => {
  const value = { events: await pack(long), text: '{"length":1,"gzip":"AA"}' };
  const payload = await encode(value, [key]);
  expect(await decode(payload, new Codec([key]))).toEqual(value);
  expect(await decode(payload, new ReadableCodec([key]))).toEqual({
    ...value,
    events: long,
  });
});

it('refuses an altered payload, and names a missing key', async () => {
  const payload = await encode('secret', [key]);
  await expect(decode(payload, new Codec([]))).rejects.toThrow(
    'lacks the key "one"',
  );
  payload.data[20] ^= 1;
  await expect(decode(payload, new Codec([key]))).rejects.toThrow(
    'authenticate',
  );
});
