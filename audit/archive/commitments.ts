// What the public part has of a row: a salted hash, in the file of the row's kind.
// Without the salt no guess can be tried against it, and one row's salt tells
// nothing of another's. There is a file for each kind, so that no line gives away
// a row's place among the other kinds.

import { createHmac } from 'node:crypto';
import { LOGIN, LOGIN_ERROR } from '../../core/events/keycloak-event.ts';
import { BorshReader, DecodeError } from '../../core/statements/borsh.ts';
import type { StoredRow } from '../../core/statements/row.ts';
import { hashRecord } from '../../ledger/seals/record.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { sha256 } from '../tree/hashes.ts';

export const ROW_KINDS = ['logins', 'failures', 'other'] as const;
export type RowKind = (typeof ROW_KINDS)[number];

export const SALT_BYTES = 32;
/** With its line feed. */
export const COMMITMENT_LINE_BYTES = 65;

const KEY_AND_SIGNATURES = 160;
const KIND_TIME_AND_FLAGS = 11;

export function toSalt(saltKey: Buffer, id: number): Buffer {
  return createHmac('sha256', saltKey).update(String(id)).digest();
}

export function toCommitment(salt: Buffer, row: object): string {
  return sha256(salt, hashRecord(MESSAGES, row)).toString('hex');
}

/** Not by the decoder: what a later release learns to decode must not move a row of an old archive. */
export function kindOf({ statement_kind, message }: StoredRow): RowKind {
  if (statement_kind !== 'KeycloakUserEvent') return 'other';
  const reader = new BorshReader(message);
  try {
    for (const gap of [KEY_AND_SIGNATURES, KIND_TIME_AND_FLAGS, 1, 0]) {
      reader.bytes(reader.u32() + gap);
    }
    const type = reader.bytes(reader.u32()).toString();
    if (type === LOGIN) return 'logins';
    return type === LOGIN_ERROR ? 'failures' : 'other';
  } catch (error) {
    if (error instanceof DecodeError) return 'other';
    throw error;
  }
}
