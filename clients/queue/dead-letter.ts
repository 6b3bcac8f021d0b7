import { createHash } from 'node:crypto';
import type { Message } from 'amqplib';
import {
  CODE_HEADER,
  envelopeIdOf,
  headerOf,
  LETTER_HEADER,
  REASON_HEADER,
  receivedAtOf,
} from './envelope.ts';

export interface DeadLetter {
  id: string | null;
  code: string | null;
  reason: string | null;
  receivedAt: number | null;
  content: Buffer;
}

const asText = (value: unknown) => (typeof value === 'string' ? value : null);

export function toDeadLetter({ properties, content }: Message): DeadLetter {
  return {
    id: asText(envelopeIdOf(properties)),
    code: asText(headerOf(properties, CODE_HEADER)),
    reason: asText(headerOf(properties, REASON_HEADER)),
    receivedAt: receivedAtOf(properties) ?? null,
    content,
  };
}

/**
 * What the copies of one message share: its id, code and bytes. Equal bytes
 * alone can be two events, so without an id only the mark of one parking counts.
 */
export function copyKeyOf(message: Message): string | undefined {
  const { id, code, content } = toDeadLetter(message);
  const key =
    (code !== 'no-id' && id) ||
    asText(headerOf(message.properties, LETTER_HEADER));
  if (!key) return undefined;
  return createHash('sha256')
    .update(JSON.stringify([key, code]))
    .update(content)
    .digest('base64');
}
