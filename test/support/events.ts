import { randomUUID } from 'node:crypto';
import { formatBody } from '../../core/events/body.ts';
import { toCeleryBody } from '../../core/events/sequent-input.ts';

export function certificateOf(name, issuerCn = 'Example CA') {
  return { subjectDn: `CN=${name},O=Example,C=ES`, issuerCn };
}

/** A queue message, as Keycloak's listener sends it for a board's event. */
export function message(board, input) {
  return {
    id: randomUUID(),
    content: toCeleryBody({
      tenant_id: board.tenantId,
      election_event_id: board.electionEventId,
      user_id: 'null',
      username: 'unknown',
      ...input,
    }),
  };
}

export function login(board, name, input = {}) {
  const body = formatBody({ certificate: certificateOf(name) });
  return message(board, { message_type: 'LOGIN', body, ...input });
}

export function failure(board, error, name, issuer) {
  const certificate = name && certificateOf(name, issuer);
  const body = formatBody({ error, certificate });
  return message(board, { message_type: 'LOGIN_ERROR', body });
}

export function pair(board, name) {
  return [
    failure(board, 'user_not_found', name),
    failure(board, 'access_denied', name),
  ];
}

export function logins(board, count) {
  return Array.from({ length: count }, (_, n) => login(board, `Voter ${n}`));
}
