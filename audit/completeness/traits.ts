// What a stored event and Sequent's message for it have in common. They share no id.

import { hash } from 'node:crypto';
import {
  isRealCertificate,
  NULL_TEXT,
  parseBody,
  UNKNOWN_USERNAME,
  type LoginBody,
} from '../../core/events/body.ts';
import {
  certificateFieldsOf,
  detailOf,
  type KeycloakEvent,
} from '../../core/events/keycloak-event.ts';
import { toMatchKey } from '../../core/events/join-record.ts';
import { UNKNOWN_USER } from '../../core/statements/draft.ts';

export interface Traits {
  type: string;
  /** Type, error, user and certificate, but for letters that saving a file can mangle. */
  key: number;
  /** The exact certificate, or else the name that was typed. `NAMELESS` fits any. */
  name: number;
}

export const NAMELESS = 0;
/** Sequent logs a message to a voter under the type of the step that sent it. */
const COMMUNICATION = 'communications';

const toNumber = (parts: unknown[]) =>
  hash('sha1', JSON.stringify(parts), 'buffer').readUIntBE(0, 6);

function toTraits(
  type: string,
  { error, certificate }: LoginBody,
  userId: string | null | undefined,
  username: string | null | undefined,
): Traits {
  const user =
    userId && userId !== NULL_TEXT && userId !== UNKNOWN_USER ? userId : '';
  // Sequent's earlier listeners send no fields for a login without a certificate.
  if (isRealCertificate(certificate)) {
    // A Mac may save an accent apart from its letter.
    const subjectDn = certificate.subjectDn.normalize();
    const issuerCn = certificate.issuerCn.normalize();
    return {
      type,
      key: toNumber([
        type,
        error,
        user,
        toMatchKey(subjectDn),
        toMatchKey(issuerCn),
      ]),
      name: toNumber([subjectDn, issuerCn]),
    };
  }
  // With a user id, the name is the account's on one side, and as typed on the other.
  const isNamed =
    !user &&
    username &&
    username !== UNKNOWN_USERNAME &&
    username !== NULL_TEXT;
  return {
    type,
    key: toNumber([type, error, user]),
    name: isNamed ? toNumber([username.normalize().toLowerCase()]) : NAMELESS,
  };
}

export function traitsOfEvent(event: KeycloakEvent): Traits {
  const body =
    detailOf(event, 'type') === COMMUNICATION
      ? { error: COMMUNICATION }
      : {
          error: event.error ?? undefined,
          certificate: certificateFieldsOf(event),
        };
  return toTraits(event.type, body, event.userId, detailOf(event, 'username'));
}

/** A message to a voter gets a type that Keycloak never lists, so it is never extra. */
export function traitsOfRow(row: {
  type: string;
  body: string;
  userId?: string | null;
  username?: string | null;
}): Traits {
  const body = parseBody(row.body);
  const traits = toTraits(row.type, body, row.userId, row.username);
  return body.error === COMMUNICATION
    ? { ...traits, type: COMMUNICATION }
    : traits;
}
