import { isUtf8 } from 'node:buffer';
import type { MessageProperties } from 'amqplib';
import { headerOf, receivedAtOf } from '../clients/queue/envelope.ts';
import { BadMessageError } from '../core/events/bad-message.ts';
import { isPlausibleTime } from '../core/events/event-time.ts';
import {
  checkMessageSize,
  identityOf,
  parseQueueMessage,
  type QueueMessage,
} from '../core/events/queue-message.ts';
import { toDraft } from '../core/statements/draft.ts';

export interface Admitted {
  id: string;
  content: string;
  message: QueueMessage;
}

/** @throws BadMessageError if the bytes can never become a row. */
export function admit(bytes: Buffer, envelopeId: unknown): Admitted {
  checkMessageSize(bytes.length);
  if (!isUtf8(bytes)) {
    throw new BadMessageError('not-json', 'the message is not UTF-8');
  }
  const content = bytes.toString();
  const message = parseQueueMessage(content);
  toDraft(message, 0);
  return { id: identityOf(message, envelopeId), content, message };
}

/** When a message first arrived: as a dead letter notes, at the broker, or now. */
export function arrivalOf(properties: MessageProperties, now: number): number {
  const stamp = headerOf(properties, 'timestamp_in_ms');
  return (
    receivedAtOf(properties) ??
    (isPlausibleTime(stamp, now) ? Math.min(stamp, now) : now)
  );
}
