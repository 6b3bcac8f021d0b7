// Sequent writes some rows to a board itself, so no seal covers them. Facts from
// v10.0.0, packages/windmill/src/services/electoral_log.rs.

import { DecodeError } from './borsh.ts';
import { tryDecodeMessage, type KnownMessage } from './decode.ts';
import { USER_EVENT_KIND } from './dialects.ts';
import type { Row } from './row.ts';

/**
 * The types of `KeycloakUserEvent` that record an administrator's action and bypass
 * the queue. Keycloak has no such types. audit/archive/verify.cjs has its own list.
 */
const DIRECT_EVENT_TYPES = new Set<unknown>([
  'UPDATE_PASSWORD: ADMIN_PORTAL',
  'UPDATE_PASSWORD: VOTER_INFORMATION_LETTER',
  'VOTER_SECRET_ATTRIBUTE: REVEAL',
  'VOTER_SECRET_ATTRIBUTE: SET',
  'VOTER_SECRET_ATTRIBUTE: CLEAR',
  'VOTER_SECRET_ATTRIBUTE: IMPORT',
  'VOTER_SECRET_ATTRIBUTE: EXPORT',
  'VOTER_SECRET_ATTRIBUTE: COMMUNICATION',
  'VOTER_SECRET_ATTRIBUTE: REPORT',
]);

export const isDirectEventType = (type: unknown) =>
  DIRECT_EVENT_TYPES.has(type);

/**
 * Decodes `row` if it is a `KeycloakUserEvent` that Sequent writes directly. The type
 * is read from the statement, so a valid system signature proves it.
 */
export function decodeDirectEvent(
  row: Pick<Row, 'message' | 'statement_kind'>,
): KnownMessage | undefined {
  if (row.statement_kind !== USER_EVENT_KIND) return undefined;
  const message = tryDecodeMessage(row.message, row.statement_kind);
  const isDirect =
    !(message instanceof DecodeError) &&
    message.known &&
    message.dialect === '2026' &&
    message.variant === USER_EVENT_KIND &&
    isDirectEventType(message.fields[1]);
  return isDirect ? message : undefined;
}
