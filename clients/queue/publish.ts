import type { QueueSettings } from '../../settings/connections.ts';
import { Sender, withBroker } from './connection.ts';
import { toEnvelope } from './envelope.ts';

const CONFIRM_EVERY = 1000;

/** Resolves once the broker has confirmed every message. */
export function publish(
  settings: QueueSettings,
  messages: Iterable<{ id: string; content: string }>,
): Promise<void> {
  return withBroker(settings, async (connection) => {
    const sender = await Sender.open(connection, settings.queue);
    const batch = [];
    for (const { id, content } of messages) {
      batch.push(toEnvelope(id, content));
      if (batch.length === CONFIRM_EVERY) await sender.send(batch.splice(0));
    }
    await sender.send(batch);
  });
}
