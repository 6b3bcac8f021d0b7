import { BorshReader, DecodeError } from './borsh.ts';
import {
  COMMON_BODY_COUNT,
  COMMON_KINDS,
  findVariant,
  TAGS,
  type Json,
  type TagTable,
} from './dialects.ts';
import { PublicKey } from './keys.ts';
import {
  findCandidateSplits,
  readUnsignedFields,
  type MessageSplit,
} from './statement-end.ts';

/** Stands for a kind or body that a later Sequent release added. */
export const UNKNOWN = 'Unknown';

export const EVENT_TYPES = ['USER', 'SYSTEM'] as const;
export const LOG_TYPES = ['INFO', 'ERROR'] as const;

export interface StatementHead {
  event: string;
  kind: string;
  /** Unix seconds. */
  timestamp: number;
  event_type: (typeof EVENT_TYPES)[number];
  log_type: (typeof LOG_TYPES)[number];
  description: string;
}

/** What precedes a message's body. */
interface Envelope {
  senderName: string;
  /** The raw 32 bytes. */
  senderKey: Buffer;
  senderSignature: Buffer;
  systemSignature: Buffer;
  head: StatementHead;
  /** Whose tags the message uses: 9.4 has those of 9.2. Undefined for the tags that all dialects share. */
  dialect: TagTable | undefined;
  /** Where the statement starts in the message. */
  statementOffset: number;
}

export interface KnownMessage extends Envelope, MessageSplit {
  known: true;
  variant: string;
  fields: Json[];
}

/** A body has no length prefix, so only a signature shows where an unknown one ends. */
export interface UnknownMessage extends Envelope {
  known: false;
  bodyTag: number;
}

export type DecodedMessage = KnownMessage | UnknownMessage;

/**
 * Decodes the `message` column. `statementKind`, the column `statement_kind`,
 * tells the dialects apart, as they give one tag different meanings.
 *
 * The body is unknown if its tag is, or if it does not fit its tag and is signed
 * all the same: Sequent has given one tag to different bodies on different branches.
 *
 * @throws DecodeError for any other bytes that do not decode.
 */
export function decodeMessage(
  message: Buffer,
  statementKind: string,
): DecodedMessage {
  const reader = new BorshReader(message);
  const { envelope, tags } = readEnvelope(reader, statementKind);
  const { dialect = '2026', statementOffset } = envelope;
  const bodyOffset = reader.offset;
  const readWith = (tagTable: TagTable) => {
    reader.offset = bodyOffset;
    return readBody(reader, tagTable, tags, statementOffset);
  };
  const body = readWith(dialect);
  if (body instanceof DecodeError) {
    // If the other tags fit, the body is a known one, and `statementKind` is false.
    const other = readWith(dialect === '9.2' ? '2026' : '9.2');
    const fitsOther = other !== undefined && !(other instanceof DecodeError);
    if (fitsOther || !hasSignedStatement(message)) throw body;
  } else if (body) {
    // Object.assign, because an object spread takes longer than the decoding itself.
    return Object.assign(envelope, body);
  }
  return Object.assign(envelope, { known: false as const, bodyTag: tags.body });
}

/** Reads the rest of a message. Returns undefined if `tagTable` has no such body. */
function readBody(
  reader: BorshReader,
  tagTable: TagTable,
  tags: { kind: number; body: number },
  statementOffset: number,
) {
  const kind = TAGS[tagTable].kinds[tags.kind];
  const body = findVariant(tagTable, tags.body, kind);
  if (!body) return undefined;
  if (!kind) {
    return new DecodeError(`unknown kind ${tags.kind} for body ${tags.body}`);
  }
  try {
    const [variant, ...readers] = body;
    const fields = readers.map((read) => read(reader));
    const statement = reader.bytesSince(statementOffset);
    const unsigned = readUnsignedFields(reader);
    reader.end();
    return { known: true as const, variant, fields, statement, unsigned };
  } catch (error) {
    if (error instanceof DecodeError) return error;
    throw error;
  }
}

/** Reads a message up to and including its body's tag. */
export function readEnvelope(reader: BorshReader, statementKind = '') {
  const senderName = reader.string();
  const senderKey = reader.bytes(32);
  const senderSignature = reader.bytes(64);
  const systemSignature = reader.bytes(64);
  const statementOffset = reader.offset;
  const event = reader.string();
  const kindTag = reader.u8();
  const timestamp = reader.u64();
  const event_type = reader.oneOf(EVENT_TYPES);
  const log_type = reader.oneOf(LOG_TYPES);
  const description = reader.string();
  const bodyTag = reader.u8();

  const dialect = detectTagTable(kindTag, bodyTag, statementKind);
  const kind = TAGS[dialect ?? '2026'].kinds[kindTag] ?? UNKNOWN;
  const envelope: Envelope = {
    senderName,
    senderKey,
    senderSignature,
    systemSignature,
    head: { event, kind, timestamp, event_type, log_type, description },
    dialect,
    statementOffset,
  };
  return { envelope, tags: { kind: kindTag, body: bodyTag } };
}

function detectTagTable(
  kindTag: number,
  bodyTag: number,
  statementKind: string,
): TagTable | undefined {
  if (kindTag < COMMON_KINDS.length && bodyTag < COMMON_BODY_COUNT) {
    return undefined;
  }
  const { kinds, bodies } = TAGS['9.2'];
  const isOld = kinds[kindTag] === statementKind && bodyTag < bodies.length;
  return isOld ? '9.2' : '2026';
}

/**
 * Returns whether one of the signatures in `message` holds over a statement that
 * well-formed unsigned fields follow. It does not read the body.
 *
 * @param boardKey Checks the system signature. Default: the sender's key, which is
 * the board's in the rows that Sequent queues.
 * @throws DecodeError if the envelope does not decode.
 */
export function hasSignedStatement(
  message: Buffer,
  boardKey?: PublicKey,
): boolean {
  const { envelope } = readEnvelope(new BorshReader(message));
  const senderKey = PublicKey.fromRaw(envelope.senderKey);
  for (const { statement } of findCandidateSplits(
    message,
    envelope.statementOffset,
  )) {
    if (
      senderKey.verify(statement, envelope.senderSignature) ||
      (boardKey ?? senderKey).verify(statement, envelope.systemSignature)
    ) {
      return true;
    }
  }
  return false;
}

/** Like `decodeMessage`, for readers that must go on past a broken row. */
export function tryDecodeMessage(
  message: Buffer,
  statementKind: string,
): DecodedMessage | DecodeError {
  try {
    return decodeMessage(message, statementKind);
  } catch (error) {
    if (error instanceof DecodeError) return error;
    throw error;
  }
}

/** The system signature, without the cost of decoding. Short in a broken message. */
export function systemSignatureOf(message: Buffer): Buffer {
  const nameBytes = message.length < 4 ? 0 : message.readUInt32LE();
  const start = 4 + nameBytes + 32 + 64;
  return message.subarray(start, start + 64);
}
