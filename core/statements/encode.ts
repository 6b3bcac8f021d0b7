import { BorshWriter } from './borsh.ts';
import { EVENT_TYPES, LOG_TYPES, type StatementHead } from './decode.ts';
import { getRowVersion, TAGS, type TagTable } from './dialects.ts';
import type { SigningKey } from './keys.ts';
import type { Row } from './row.ts';
import type { UnsignedFields } from './statement-end.ts';

/** A statement that is yet to be encoded. */
export interface Statement {
  head: StatementHead;
  /** The name of its body in dialects.ts. */
  variant: string;
  writeFields(writer: BorshWriter): BorshWriter;
}

export interface Signers {
  senderName: string;
  senderKey: SigningKey;
  boardKey: SigningKey;
}

function encodeStatement(statement: Statement, tagTable: TagTable): Buffer {
  const { head, variant } = statement;
  const { kinds, bodies } = TAGS[tagTable];
  const writer = new BorshWriter()
    .string(head.event)
    .u8(kinds.indexOf(head.kind))
    .u64(head.timestamp)
    .u8(EVENT_TYPES.indexOf(head.event_type))
    .u8(LOG_TYPES.indexOf(head.log_type))
    .string(head.description)
    .u8(bodies.findIndex(([name]) => name === variant));
  return statement.writeFields(writer).finish();
}

/** Encodes and signs `statement`, and returns the row that Sequent would make of it. */
export function toSignedRow(
  statement: Statement,
  tagTable: TagTable,
  { senderName, senderKey, boardKey }: Signers,
  unsigned: Omit<UnsignedFields, 'artifact'>,
): Row {
  const bytes = encodeStatement(statement, tagTable);
  const systemSignature = boardKey.sign(bytes);
  const { user_id, username, election_id, area_id, ballot_id } = unsigned;
  const message = new BorshWriter()
    .string(senderName)
    .bytes(senderKey.publicKey.raw)
    .bytes(senderKey === boardKey ? systemSignature : senderKey.sign(bytes))
    .bytes(systemSignature)
    .bytes(bytes)
    .u8(0) // no artifact
    .optionalString(user_id)
    .optionalString(username)
    .optionalString(election_id)
    .optionalString(area_id)
    .optionalString(ballot_id)
    .finish();
  const { timestamp, kind } = statement.head;
  return {
    created: timestamp,
    sender_pk: senderKey.publicKey.base64,
    statement_timestamp: timestamp,
    statement_kind: kind,
    message,
    version: getRowVersion(statement.variant),
    user_id,
    username,
    election_id,
    area_id,
    ballot_id,
  };
}
