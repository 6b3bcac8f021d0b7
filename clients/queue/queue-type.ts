// AMQP has no call that describes a queue. But the broker refuses a declaration
// that differs from the existing queue, and names one difference each time. What
// a policy sets cannot be seen this way.

import type { ChannelModel } from 'amqplib';
import { messageOf } from '../../core/input/errors.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import { inspectQueue, withBroker, withChannel } from './connection.ts';

export interface QueueType {
  /** `classic`, `quorum` or `stream`. Absent if the broker would not tell. */
  type?: string;
  /** As declared. */
  deliveryLimit?: number;
}

const DIFFERENCE =
  /inequivalent arg '([\w-]+)'.* but current is (?:none|the value '(.*)' of type '(\w+)'|'(.*)')"?$/;
const CLASSIC_ONLY = ['x-max-priority', 'x-queue-mode', 'x-queue-version'];
const MAX_ARGUMENTS = 16;

export interface QueueDescription extends QueueType {
  messageCount: number;
  consumerCount: number;
}

/** The queue's counts and type, or nothing if it does not exist. */
export function describeQueue(
  settings: QueueSettings,
  queue: string,
): Promise<QueueDescription | undefined> {
  return withBroker(settings, async (connection) => {
    const counts = await inspectQueue(connection, queue);
    if (!counts) return undefined;
    const found = { ...counts, ...(await readQueueType(connection, queue)) };
    const isIdle = counts.messageCount === 0 && counts.consumerCount === 0;
    if (isIdle && found.type !== 'classic' && found.type !== 'stream') {
      // A quorum queue that has lost its leader counts nothing, but fails a get.
      const message = await withChannel(connection, (channel) =>
        channel.get(queue),
      ).catch((error: unknown) => {
        throw new Error(
          `cannot confirm that ${queue} is empty; its nodes may be down: ${messageOf(error)}`,
        );
      });
      if (message) found.messageCount = message.fields.messageCount + 1;
    }
    return found;
  });
}

/** The queue must exist, or this would create it. */
async function readQueueType(
  connection: ChannelModel,
  queue: string,
): Promise<QueueType> {
  // Not classic: a broker can be set to accept that for a quorum queue too.
  const args: Record<string, unknown> = { 'x-queue-type': 'quorum' };
  for (let tries = 0; tries < MAX_ARGUMENTS; tries++) {
    const refusal = await withChannel(connection, (channel) =>
      channel.assertQueue(queue, { durable: true, arguments: args }),
    ).then(() => undefined, messageOf);
    if (refusal === undefined) {
      return {
        type: 'quorum',
        deliveryLimit: args['x-delivery-limit'] as number | undefined,
      };
    }
    const [, name, text = '', valueType, bare] = DIFFERENCE.exec(refusal) ?? [];
    if (!name) break;
    if (name === 'x-queue-type') return { type: (bare ?? text) || 'classic' };
    // Only a classic queue can be transient, or delete itself.
    if (CLASSIC_ONLY.includes(name) || !name.startsWith('x-'))
      return { type: 'classic' };
    args[name] = toValue(text, valueType);
  }
  return {};
}

function toValue(text: string, valueType: string | undefined) {
  if (valueType === 'longstr') return text;
  return valueType === 'bool' ? text === 'true' : Number(text);
}

export function describeType({ type, deliveryLimit }: QueueType): string {
  if (!type) return 'cannot tell its type or delivery limit';
  if (type !== 'quorum') return `a ${type} queue`;
  return deliveryLimit === undefined
    ? 'a quorum queue; cannot tell its delivery limit, which a policy may set, and which is 20 by default from RabbitMQ 4'
    : `a quorum queue, declared with a delivery limit of ${deliveryLimit}; cannot tell whether a policy lowers it`;
}
