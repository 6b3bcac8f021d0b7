import { DecodeError } from '../../core/statements/borsh.ts';
import {
  tryDecodeMessage,
  type DecodedMessage,
} from '../../core/statements/decode.ts';
import {
  findCandidateSplits,
  type MessageSplit,
} from '../../core/statements/statement-end.ts';
import type { AuditedRow } from './audited-row.ts';
import { isValidSignature } from './ed25519.ts';

/** A decoded message whose sender signature has been checked. */
export interface OpenedMessage {
  decoded: DecodedMessage;
  /** Undefined if the end of an unknown body was not found. */
  signed?: MessageSplit & { senderIsValid: boolean };
}

export async function openMessage(
  row: AuditedRow,
): Promise<OpenedMessage | DecodeError> {
  const decoded = tryDecodeMessage(row.message, row.statement_kind);
  if (decoded instanceof DecodeError) return decoded;
  const isSigned = (statement: Buffer) =>
    isValidSignature(decoded.senderKey, statement, decoded.senderSignature);

  if (decoded.known) {
    const { statement, unsigned } = decoded;
    const senderIsValid = await isSigned(statement);
    return { decoded, signed: { statement, unsigned, senderIsValid } };
  }
  for (const split of findCandidateSplits(
    row.message,
    decoded.statementOffset,
  )) {
    if (await isSigned(split.statement)) {
      return { decoded, signed: { ...split, senderIsValid: true } };
    }
  }
  return { decoded };
}
