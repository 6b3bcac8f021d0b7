import { once } from 'node:events';
import type { QueueSettings } from '../../settings/connections.ts';
import { withBroker } from './connection.ts';

export function describeAlarm(reason: string): string {
  return `RabbitMQ has an alarm (${reason}), and blocks every publisher until it ends`;
}

/**
 * Rejects if the broker has a memory or disk alarm, or refuses a publish. It
 * tells only publishers of an alarm, so this sends a message to nowhere, on a
 * connection of its own.
 */
export function checkCanPublish(settings: QueueSettings): Promise<void> {
  return withBroker(settings, async (connection) => {
    const blocked = once(connection, 'blocked').then(([reason]) => {
      throw new Error(describeAlarm(String(reason)));
    });
    const probe = async () => {
      const channel = await connection.createChannel();
      const refused = new Promise((_, reject) => channel.on('error', reject));
      channel.sendToQueue(`${settings.queue}_no_such_queue`, Buffer.from('-'));
      // The broker may have read the first call together with the message.
      for (let call = 0; call < 2; call++) {
        await Promise.race([refused, channel.prefetch(1)]);
      }
    };
    await Promise.race([blocked, probe()]);
  });
}
