import type { MessageProperties, Options } from 'amqplib';
import { CELERY_TASK } from '../../core/events/sequent-input.ts';
import type { Outgoing } from './connection.ts';

export const REASON_HEADER = 'x-electoral-log-reason';
export const CODE_HEADER = 'x-electoral-log-code';
/** On a dead letter and its replay: the first arrival, in Unix milliseconds. */
export const RECEIVED_AT_HEADER = 'x-electoral-log-received-at';
/** On a dead letter: the same for all the copies of one delivery. */
export const LETTER_HEADER = 'x-electoral-log-letter';

/** They describe a message's stay in the dead-letter queue. */
const PARKING_HEADERS = [REASON_HEADER, CODE_HEADER, LETTER_HEADER];
/** Always copied, however many other headers there are. */
const KEPT_HEADERS = ['id', RECEIVED_AT_HEADER];
const DROPPED_HEADERS = [...PARKING_HEADERS, 'CC', 'BCC', 'x-delivery-count'];

const MAX_COPIED_HEADERS = 32;
const MAX_COPIED_HEADER_LENGTH = 512;

/** A message with the properties that Keycloak's listener sets. */
export function toEnvelope(id: string, content: string): Outgoing {
  return {
    content: Buffer.from(content),
    properties: {
      correlationId: id,
      contentType: 'application/json',
      contentEncoding: 'utf-8',
      priority: 0,
      headers: { id, task: CELERY_TASK, timelimit: 'undefined' },
    },
  };
}

export function headerOf(properties: MessageProperties, name: string): unknown {
  return properties.headers?.[name];
}

export function envelopeIdOf(properties: MessageProperties): unknown {
  return (
    headerOf(properties, 'id') ??
    properties.correlationId ??
    properties.messageId
  );
}

export function receivedAtOf(
  properties: MessageProperties,
): number | undefined {
  const text = headerOf(properties, RECEIVED_AT_HEADER);
  return typeof text === 'string' && /^\d{1,15}$/.test(text)
    ? Number(text)
    : undefined;
}

/**
 * The properties that a copy keeps. An expiry would delete it, CC and BCC would
 * route it elsewhere, and an oversized header would stop it being sent at all.
 */
export function copyProperties(properties: Options.Publish): Options.Publish {
  const { correlationId, messageId, contentType, contentEncoding } = properties;
  const headers = Object.entries((properties.headers ?? {}) as object)
    .filter(([name]) => !DROPPED_HEADERS.includes(name))
    .filter((pair) => JSON.stringify(pair).length <= MAX_COPIED_HEADER_LENGTH)
    .filter(
      ([name], index) =>
        index < MAX_COPIED_HEADERS || KEPT_HEADERS.includes(name),
    );
  return {
    correlationId,
    messageId,
    contentType,
    contentEncoding,
    headers: Object.fromEntries(headers),
  };
}

/** The properties for a copy of a dead letter that stays a dead letter. */
export function copyLetterProperties(
  properties: MessageProperties,
): Options.Publish {
  const copy = copyProperties(properties);
  const parking = PARKING_HEADERS.map(
    (name) => [name, headerOf(properties, name)] as const,
  );
  return {
    ...copy,
    headers: { ...(copy.headers as object), ...Object.fromEntries(parking) },
  };
}
