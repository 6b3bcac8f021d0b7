import { z } from 'zod';
import { parseShape, unicodeText } from './shape.ts';

export const CELERY_TASK = 'enqueue_electoral_log_event';
/** The `message_type` of a row that Sequent has already built and signed. */
export const INTERNAL_TYPE = 'internal';

/** The `input` of Sequent's Celery message. */
export interface SequentInput {
  election_event_id: string;
  tenant_id: string;
  message_type: string;
  body: string;
  user_id?: string | null;
  username?: string | null;
  /** Keycloak's own time. Only later listeners send it. */
  event_time_ms?: number;
}

const schema = z.object({
  election_event_id: z.string().nullish().transform(emptyIfMissing),
  tenant_id: z.string().nullish().transform(emptyIfMissing),
  message_type: unicodeText,
  body: unicodeText,
  user_id: unicodeText.nullish(),
  username: unicodeText.nullish(),
  // Windmill ignores this field, so a bad value must not cost the row.
  event_time_ms: z.int().positive().max(8e15).optional().catch(undefined),
});

function emptyIfMissing(id: string | null | undefined): string {
  return id ?? '';
}

export function parseSequentInput(value: unknown): SequentInput {
  return parseShape(schema, value, 'input');
}

export function toCeleryBody(input: unknown): string {
  return JSON.stringify([
    [],
    { input },
    { callbacks: null, errbacks: null, chain: null, chord: null },
  ]);
}
