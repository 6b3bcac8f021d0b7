import { hash } from 'node:crypto';
import { BadMessageError } from '../../core/events/bad-message.ts';
import {
  parseKeycloakEvent,
  type KeycloakEvent,
} from '../../core/events/keycloak-event.ts';
import { MAX_MESSAGE_BYTES } from '../../core/events/queue-message.ts';
import { isRecord } from '../../core/events/shape.ts';
import { checkRowTime } from '../../core/events/time-unit.ts';
import { InputError } from '../../core/input/errors.ts';
import { streamJsonObjects } from '../../core/input/json-objects.ts';
import type { Chunks } from '../../core/input/text.ts';

function toEvent(value: unknown): KeycloakEvent {
  // An older admin API gives no id. Its pages can overlap too.
  if (isRecord(value))
    value.id ??= hash('sha256', JSON.stringify(value)).slice(0, 32);
  const event = parseKeycloakEvent(value);
  checkRowTime(event.time);
  return event;
}

/** Keycloak's stored events, in batches, from a saved file or the admin API's answer. */
export async function* readStoredEvents(
  chunks: Chunks,
  label: string,
): AsyncGenerator<KeycloakEvent[]> {
  for await (const objects of streamJsonObjects(
    chunks,
    label,
    MAX_MESSAGE_BYTES,
  )) {
    yield objects.map(({ value, line }) => {
      try {
        return toEvent(value);
      } catch (error) {
        if (!(error instanceof BadMessageError)) throw error;
        throw new InputError(
          `line ${line} of ${label} is no stored event: ${error.message}`,
        );
      }
    });
  }
}
