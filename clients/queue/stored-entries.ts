import type { z } from 'zod';
import { pause } from '../../core/concurrency/waiting.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import {
  ensureQueue,
  OWN_QUEUE,
  withBroker,
  withChannel,
} from './connection.ts';
import { takeLock } from './lock.ts';
import { parseStored } from './stored-json.ts';

const LOCK_RETRY_MS = 100;

/**
 * Shows each entry of a queue of ours to `visit`, oldest first. An entry stays
 * unless its `remove` is called. Readers take turns, since one does not see the
 * entries that another holds.
 *
 * @throws unless it has shown every entry by `deadline`.
 */
export function visitEntries<T>(
  settings: QueueSettings,
  { queue, schema }: { queue: string; schema: z.ZodType<T> },
  deadline: number,
  visit: (entry: T, remove: () => void) => Promise<void>,
): Promise<void> {
  return withBroker(settings, async (connection) => {
    await ensureQueue(connection, queue, OWN_QUEUE);
    while (!(await takeLock(connection, `${queue}_lock`))) {
      if (Date.now() > deadline) throw new Error(`another reads ${queue}`);
      await pause(LOCK_RETRY_MS);
    }
    await withChannel(connection, async (channel) => {
      let strangers = 0;
      let { messageCount: left } = await channel.checkQueue(queue);
      for (; left > 0; left--) {
        if (Date.now() > deadline) {
          throw new Error(`${left} entries of ${queue} are still to be read`);
        }
        const message = await channel.get(queue);
        if (!message) break;
        const entry = parseStored(schema, message.content);
        if (entry) await visit(entry, () => channel.ack(message));
        else strangers++;
      }
      if (strangers > 0) {
        throw new Error(`${strangers} messages in ${queue} are no entries`);
      }
    });
  });
}
