// RabbitMQ does not tell a client what a consumer holds unacknowledged. So the
// bridge is asked, through its lock queue, and answers once it has passed all of
// that on. One that hangs gives no answer.

import { randomUUID } from 'node:crypto';
import type { ChannelModel } from 'amqplib';
import { withTimeout } from '../../core/concurrency/waiting.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import { ignore } from './connect.ts';
import { lockQueueOf, withBroker, withChannel } from './connection.ts';
import { takeLock } from './lock.ts';

const EMPTY = Buffer.alloc(0);
const answersOf = ({ queue }: QueueSettings) => `${queue}_answer_`;

/** For the bridge that holds the lock on `connection`. It serves until that closes. */
export async function serveBarriers(
  connection: ChannelModel,
  settings: QueueSettings,
  passOnAllHeld: () => Promise<void>,
): Promise<void> {
  const answer = async (replyTo: unknown) => {
    if (typeof replyTo !== 'string') return;
    if (!replyTo.startsWith(answersOf(settings))) return;
    await passOnAllHeld();
    // Not on the bridge's own connection: under an alarm, that would block its acks.
    await withBroker(settings, (other) =>
      withChannel(other, (channel) =>
        Promise.resolve(channel.sendToQueue(replyTo, EMPTY)),
      ),
    );
  };
  const channel = (await connection.createChannel()).on('error', ignore);
  await channel.consume(
    lockQueueOf(settings.queue),
    (message) => void answer(message?.properties.replyTo).catch(ignore),
    { noAck: true },
  );
}

/** Resolves once each delivery that the bridge holds now is stored, journalled or parked. */
export async function passBarrier(
  connection: ChannelModel,
  settings: QueueSettings,
  timeoutMs: number,
): Promise<void> {
  const replyTo = answersOf(settings) + randomUUID();
  await takeLock(connection, replyTo);
  await withChannel(connection, (channel) => {
    const answered = new Promise((resolve, reject) => {
      channel.consume(replyTo, resolve, { noAck: true }).catch(reject);
    });
    channel.sendToQueue(lockQueueOf(settings.queue), EMPTY, { replyTo });
    return withTimeout(
      answered,
      timeoutMs,
      'the bridge does not say that it has passed its events on. It may hang, wait for Temporal, or be of an older release',
    );
  });
}
