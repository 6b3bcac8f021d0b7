import { BadMessageError } from './bad-message.ts';
import {
  parseRealmName,
  toElectionEvent,
  type ElectionEvent,
} from './election-event.ts';
import { parseKeycloakEvent, type KeycloakEvent } from './keycloak-event.ts';
import { parseSequentInput, type SequentInput } from './sequent-input.ts';
import { isRecord, parseJson } from './shape.ts';
import { checkRowTime } from './time-unit.ts';

export const MAX_MESSAGE_BYTES = 512 * 1024;
export const MAX_ID_LENGTH = 64;

const MESSAGE_ID = new RegExp(`^[\\x21-\\x7e]{1,${MAX_ID_LENGTH}}$`);

/** Starts the id of an event that `compare` has added. Seals name ids, so this mark is sealed. */
export const RECOVERED_PREFIX = 'recovered-';
export const isRecovered = (id = '') => id.startsWith(RECOVERED_PREFIX);

export type QueueMessage = { electionEvent: ElectionEvent } & (
  | { source: 'sequent'; input: SequentInput }
  | { source: 'keycloak'; event: KeycloakEvent }
);

/** Reads a Celery message or a raw Keycloak event. */
export function parseQueueMessage(content: string): QueueMessage {
  const value = parseJson(content, 'the message', 'not-json');
  if (Array.isArray(value) && isRecord(value[1]) && 'input' in value[1]) {
    const input = parseSequentInput(value[1].input);
    const electionEvent = toElectionEvent(
      input.tenant_id,
      input.election_event_id,
    );
    return { source: 'sequent', input, electionEvent };
  }
  if (isRecord(value) && 'type' in value) {
    const event = parseKeycloakEvent(value);
    const electionEvent = parseRealmName(event.realmName ?? undefined);
    checkRowTime(event.time);
    return { source: 'keycloak', event, electionEvent };
  }
  throw new BadMessageError(
    'wrong-shape',
    'the message is neither a Celery task with an input nor a Keycloak event',
  );
}

/** A raw event names itself; a Celery message is named by its envelope. */
export function identityOf(message: QueueMessage, envelopeId: unknown): string {
  const id = message.source === 'keycloak' ? message.event.id : envelopeId;
  if (typeof id !== 'string' || !MESSAGE_ID.test(id)) {
    throw new BadMessageError(
      'no-id',
      `the message needs an id of 1 to ${MAX_ID_LENGTH} visible ASCII characters`,
    );
  }
  return id;
}

export function checkMessageSize(bytes: number): void {
  if (bytes > MAX_MESSAGE_BYTES) {
    throw new BadMessageError(
      'too-large',
      `the message has ${bytes} bytes; the limit is ${MAX_MESSAGE_BYTES}`,
    );
  }
}

/** The event type, if it is safe to show where personal data may not appear. */
export function publicTypeOf(message: QueueMessage): string {
  const type =
    message.source === 'keycloak'
      ? message.event.type
      : message.input.message_type;
  return /^(?:[A-Z][A-Z0-9_]{0,47}|internal)$/.test(type) ? type : 'other';
}
