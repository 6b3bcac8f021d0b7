import type { Client } from '@temporalio/client';
import type { Payload, ProtoFailure } from '@temporalio/common';
import { messageOf } from '../../core/input/errors.ts';

const MAX_MESSAGE_LENGTH = 300;

/** The values of payloads from a raw history. */
export async function decodePayloads(
  client: Client,
  payloads: Payload[] | null | undefined,
): Promise<unknown[]> {
  const { payloadCodecs, payloadConverter } =
    client.options.loadedDataConverter;
  const plain = await payloadCodecs[0]?.decode(payloads ?? []);
  return (plain ?? []).map((each) => payloadConverter.fromPayload(each));
}

/** The first line of a failure's message, or why it cannot be decrypted. */
export async function describeFailure(
  client: Client,
  failure: ProtoFailure | null | undefined,
): Promise<string | undefined> {
  const message = failure?.encodedAttributes
    ? await decodePayloads(client, [failure.encodedAttributes]).then(
        ([attributes]) => (attributes as { message?: string }).message,
        messageOf,
      )
    : failure?.message;
  return message?.split('\n')[0]?.slice(0, MAX_MESSAGE_LENGTH) || undefined;
}
