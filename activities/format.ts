import { createHash } from 'node:crypto';
import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { toRejection, type Rejection } from '../core/events/bad-message.ts';
import type { CertificateFields } from '../core/events/body.ts';
import type { Delivery, Packed } from '../core/events/delivery.ts';
import { withPlausibleTime } from '../core/events/event-time.ts';
import {
  failureOfInput,
  failureOfKeycloakEvent,
  type Failure,
} from '../core/events/failure.ts';
import {
  certificateFieldsOf,
  certificateHeaderOf,
  type KeycloakEvent,
} from '../core/events/keycloak-event.ts';
import {
  parseQueueMessage,
  type QueueMessage,
} from '../core/events/queue-message.ts';
import { toDraft, type Draft } from '../core/statements/draft.ts';
import { pack, unpack } from './packing.ts';

export interface FormattedEvent {
  /** Its place in the group: ids can repeat. */
  index: number;
  id: string;
  receivedAt: number;
  digest: string;
  draft: Draft;
}

export interface RejectedEvent extends Rejection {
  index: number;
}

export interface FormatResult {
  events: Packed<FormattedEvent>;
  failures: Packed<Failure>;
  rejected: RejectedEvent[];
}

// The correlator carries its events along. The row keeps the whole text.
const MAX_NAME_LENGTH = 1024;
const MAX_FIELD_LENGTH = 256;

const sha256 = (text: string) =>
  createHash('sha256').update(text).digest('base64url');

/** Classifies the event's header, if it carries one in place of the fields. */
export async function readCertificateFields(
  event: KeycloakEvent,
): Promise<CertificateFields | undefined> {
  if (certificateHeaderOf(event) === undefined) {
    return certificateFieldsOf(event);
  }
  const { classifyHeader } =
    await import('../diagnosis/certificates/classify.ts');
  // A group of certificates would hold up the broker's heartbeats.
  await yieldToOthers();
  return certificateFieldsOf(event, classifyHeader);
}

/** The draft and failure of one message. */
export async function formatMessage(
  message: QueueMessage,
  arrival: Omit<Delivery, 'content'>,
): Promise<{ draft: Draft; failure?: Failure }> {
  if (message.source === 'sequent') {
    const input = withPlausibleTime(message.input, arrival.receivedAt);
    return {
      draft: toDraft(message, input.event_time_ms ?? arrival.receivedAt),
      failure: failureOfInput(input, arrival),
    };
  }
  const certificate = await readCertificateFields(message.event);
  return {
    draft: toDraft(message, arrival.receivedAt, certificate),
    failure: failureOfKeycloakEvent(message.event, certificate),
  };
}

/** Stored in receipts, so it must never change. It omits the arrival time. */
function digestOf(message: QueueMessage, draft: Draft): string {
  if (draft.kind === 'signed') return sha256(draft.messageBase64);
  return digestOfEvent(
    draft,
    message.source === 'keycloak' ? message.event.time : null,
  );
}

/** Only a raw event's digest has a time. */
export function digestOfEvent(
  {
    type,
    body,
    userId,
    username,
  }: Record<'type' | 'body' | 'userId' | 'username', string | null>,
  time: number | null,
): string {
  return sha256(JSON.stringify([type, body, userId, username, time]));
}

/** Different texts stay different, so they cannot pair by accident. */
function clip<T extends string | undefined>(text: T, max = MAX_FIELD_LENGTH) {
  if (text === undefined || text.length <= max) return text;
  return `${text.slice(0, max).replace(/\p{Surrogate}$/u, '')}…${sha256(text)}`;
}

export function clipFailure(failure: Failure): Failure {
  const { certificate } = failure;
  return {
    ...failure,
    realm: undefined,
    error: clip(failure.error),
    certificate: certificate && {
      subjectDn: clip(certificate.subjectDn, MAX_NAME_LENGTH),
      issuerCn: clip(certificate.issuerCn),
    },
    codeId: clip(failure.codeId),
    serialNumber: clip(failure.serialNumber),
    denyType: clip(failure.denyType),
    username: clip(failure.username),
  };
}

/** Pure. One bad event is set aside, and the others go on. */
export async function format(
  deliveries: Packed<Delivery>,
): Promise<FormatResult> {
  const events: FormattedEvent[] = [];
  const failures: Failure[] = [];
  const rejected: RejectedEvent[] = [];
  for (const [index, delivery] of (await unpack(deliveries)).entries()) {
    try {
      const { id, receivedAt, content } = delivery;
      const message = parseQueueMessage(content);
      const { draft, failure } = await formatMessage(message, delivery);
      const digest = digestOf(message, draft);
      events.push({ index, id, receivedAt, digest, draft });
      if (failure) failures.push(clipFailure(failure));
    } catch (error) {
      rejected.push({ index, ...toRejection(error) });
    }
  }
  return {
    events: await pack(events),
    failures: await pack(failures),
    rejected,
  };
}
