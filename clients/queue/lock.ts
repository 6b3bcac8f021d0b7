import type { ChannelModel } from 'amqplib';
import { codeOf } from '../../core/input/errors.ts';
import {
  inspectQueue,
  OWN_QUEUE,
  RESOURCE_LOCKED,
  withChannel,
} from './connection.ts';

/**
 * False if another connection holds the lock. An exclusive queue belongs to one
 * connection and dies with it. Unlike an exclusive consumer, it can also guard
 * a quorum queue.
 */
export async function takeLock(
  connection: ChannelModel,
  lockQueue: string,
): Promise<boolean> {
  try {
    await withChannel(connection, (channel) =>
      channel.assertQueue(lockQueue, {
        exclusive: true,
        durable: false,
        arguments: OWN_QUEUE,
      }),
    );
    return true;
  } catch (error) {
    if (codeOf(error) === RESOURCE_LOCKED) return false;
    throw error;
  }
}

/** Whether another connection holds the lock, as far as this user may see. */
export function isLocked(
  connection: ChannelModel,
  lockQueue: string,
): Promise<boolean> {
  return inspectQueue(connection, lockQueue).then(
    () => false,
    (error: unknown) => codeOf(error) === RESOURCE_LOCKED,
  );
}
