import {
  Sender,
  withBroker,
  withChannel,
} from '../../clients/queue/connection.ts';
import {
  CODE_HEADER,
  REASON_HEADER,
  RECEIVED_AT_HEADER,
  toEnvelope,
} from '../../clients/queue/envelope.ts';

/** A quorum queue that drops a message on its second return. */
export const STRICT_QUORUM = {
  'x-queue-type': 'quorum',
  'x-delivery-limit': 1,
};

/** A dead letter as format 1 parked it. */
export function letter(id, content = `content of ${id}`, code = 'not-json') {
  const envelope = toEnvelope(id, content);
  Object.assign(envelope.properties.headers, {
    [CODE_HEADER]: code,
    [REASON_HEADER]: 'it is bad',
    [RECEIVED_AT_HEADER]: '1772442007000',
  });
  return envelope;
}

/** Declares a queue with these arguments, and puts the messages in it. */
export function fillQueue(settings, queue, args, messages = []) {
  return withBroker(settings, async (connection) =>
    (await Sender.open(connection, queue, args)).send(messages),
  );
}

/** Returns the dead letters with their AMQP properties, and leaves them in their queue. */
export function readRawDeadLetters(settings) {
  return withBroker(settings, (connection) =>
    withChannel(connection, async (channel) => {
      const messages = [];
      for (
        let message;
        (message = await channel.get(settings.deadLetterQueue));
      ) {
        const { content, properties } = message;
        messages.push({ content: content.toString(), properties });
      }
      return messages;
    }),
  );
}
