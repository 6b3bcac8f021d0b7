// Finds where a statement ends when its body cannot be decoded.

import { BorshReader, DecodeError } from './borsh.ts';

/** The fields after the statement. No signature covers them. */
export interface UnsignedFields {
  artifact: number[] | null;
  user_id: string | null;
  username: string | null;
  election_id: string | null;
  area_id: string | null;
  ballot_id: string | null;
}

/** One way to divide a message into its statement and the fields after it. */
export interface MessageSplit {
  statement: Buffer;
  unsigned: UnsignedFields;
}

const UNSIGNED_FIELD_COUNT = 6;
/** Each candidate costs a signature check. */
const MAX_CANDIDATES = 64;

export function readUnsignedFields(reader: BorshReader): UnsignedFields {
  const readOptionalText = () => reader.option(() => reader.string());
  return {
    artifact: reader.option(() => [...reader.bytes(reader.u32())]),
    user_id: readOptionalText(),
    username: readOptionalText(),
    election_id: readOptionalText(),
    area_id: readOptionalText(),
    ballot_id: readOptionalText(),
  };
}

/**
 * Yields the splits of `message` whose unsigned fields are well-formed, longest
 * statement first. A body has no length prefix, but the six optional fields after
 * it end with the message. Few offsets fit that, and a signature tells which is right.
 */
export function* findCandidateSplits(
  message: Buffer,
  statementOffset: number,
): Generator<MessageSplit, undefined> {
  let remaining = MAX_CANDIDATES;
  for (let end = message.length; end > statementOffset && remaining; end--) {
    if (skipUnsignedFields(message, end) !== message.length) continue;
    remaining--;
    const unsigned = tryReadUnsignedFields(message.subarray(end));
    if (unsigned) {
      yield { statement: message.subarray(statementOffset, end), unsigned };
    }
  }
}

function skipUnsignedFields(bytes: Buffer, offset: number): number | undefined {
  for (let field = 0; field < UNSIGNED_FIELD_COUNT; field++) {
    const tag = bytes[offset++];
    if (tag === 0) continue;
    if (tag !== 1 || offset + 4 > bytes.length) return undefined;
    offset += 4 + bytes.readUInt32LE(offset);
  }
  return offset;
}

function tryReadUnsignedFields(bytes: Buffer): UnsignedFields | undefined {
  try {
    return readUnsignedFields(new BorshReader(bytes));
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}
