import type { CertificateFields } from '../events/body.ts';
import { toListenerFields } from '../events/keycloak-event.ts';
import type { QueueMessage } from '../events/queue-message.ts';
import { INTERNAL_TYPE } from '../events/sequent-input.ts';
import { checkInternalBody, parseInternalRow } from './internal-row.ts';
import { checkWidths, type Row } from './row.ts';
import { toSignedRows, type RowContext, type UserEvent } from './user-event.ts';

/** Windmill's user id for a message without one. */
export const UNKNOWN_USER = 'unknown_user';

/**
 * What a message will say in the log, as plain JSON. It is bound to no dialect
 * or key, so a corrected setting also mends the writes that are waiting.
 */
export type Draft =
  | ({ kind: 'event' } & UserEvent)
  | { kind: 'signed'; row: Omit<Row, 'message'>; messageBase64: string };

/** @throws BadMessageError if the message can never become a row. */
export function toDraft(
  message: QueueMessage,
  receivedAt: number,
  certificate?: CertificateFields,
): Draft {
  if (message.source === 'keycloak') {
    const { event } = message;
    return toEventDraft(event.time, toListenerFields(event, certificate));
  }
  const { message_type: type, body, user_id, username } = message.input;
  if (type === INTERNAL_TYPE) {
    const { message: bytes, ...row } = parseInternalRow(body);
    return { kind: 'signed', row, messageBase64: bytes.toString('base64') };
  }
  return toEventDraft(receivedAt, {
    type,
    body,
    userId: user_id ?? UNKNOWN_USER,
    username: username ?? null,
  });
}

function toEventDraft(timeMs: number, fields: Omit<UserEvent, 'time'>): Draft {
  checkWidths({ user_id: fields.userId });
  return { kind: 'event', time: Math.floor(timeMs / 1000), ...fields };
}

/** @throws BadMessageError if `draft` can never become a row of this board. */
export function toRows(draft: Draft, context: RowContext): Row[] {
  if (draft.kind === 'event') return toSignedRows(draft, context);
  const message = Buffer.from(draft.messageBase64, 'base64');
  const row = { ...draft.row, message };
  checkInternalBody(row, context.boardKey.publicKey);
  return [row];
}
