import { DecodeError } from '../../core/statements/borsh.ts';
import type { PublicKey } from '../../core/statements/keys.ts';
import type { AuditedRow } from './audited-row.ts';
import { BoardKeys, type SystemSignature } from './board-keys.ts';
import { describeMismatch, findMismatches } from './columns.ts';
import { toKeyText } from './ed25519.ts';
import type { Findings } from './findings.ts';
import type { IdSet } from './id-set.ts';
import type { KeyHistory } from './key-use.ts';
import { openMessage, type OpenedMessage } from './open-message.ts';
import {
  CELL_LIMITS,
  CUT_CELL,
  refuseDamage,
  refuseIfResaved,
} from './resave-damage.ts';

const MAX_SENDER_KEYS = 10;

/** The checks that need one row only: its signatures and its plain columns. */
export class RowChecker {
  readonly boardKeys: BoardKeys;
  private rowCount = 0;
  private readonly senderKeys = new Set<string>();

  constructor(
    pinned: PublicKey[],
    private readonly findings: Findings,
    history?: KeyHistory,
  ) {
    this.boardKeys = new BoardKeys(pinned, findings, history);
  }

  /** Takes many rows, so that their signatures are checked side by side. */
  async check(rows: AuditedRow[]): Promise<void> {
    this.rowCount += rows.length;
    const opened = await Promise.all(
      rows.map(async (row) => ({ row, message: await openMessage(row) })),
    );
    const systemSignatures = opened.flatMap(({ row, message }) => {
      if (message instanceof DecodeError) {
        this.reportUndecodable(row, message);
        return [];
      }
      this.checkColumns(row, message);
      return this.checkSender(row.id, message) ?? [];
    });
    await this.boardKeys.check(systemSignatures);
  }

  async finish(sealedRows?: IdSet) {
    const keys = await this.boardKeys.finish(sealedRows);
    for (const { key } of keys.board_keys) this.senderKeys.delete(key);
    return {
      row_count: this.rowCount,
      ...keys,
      sender_keys: [...this.senderKeys],
    };
  }

  private reportUndecodable(row: AuditedRow, error: DecodeError): void {
    const isCut = (limit: number) =>
      row.message.length === Math.floor((limit * 3) / 4);
    if (row.place && row.json !== undefined && CELL_LIMITS.some(isCut)) {
      refuseDamage(row.place, 'data ends too early', CUT_CELL);
    }
    const message = `the message does not decode: ${error.message}`;
    this.findings.addRow('undecodable', row.id, message);
  }

  private checkColumns(row: AuditedRow, message: OpenedMessage): void {
    const mismatches = findMismatches(row, message);
    // With a broken signature, the bytes are what changed.
    if (row.place && message.signed?.senderIsValid !== false) {
      for (const mismatch of mismatches) refuseIfResaved(row.place, mismatch);
    }
    for (const mismatch of mismatches) {
      const text = describeMismatch(mismatch);
      this.findings.addRow('column-mismatch', row.id, text);
    }
    if (message.signed && !message.decoded.known) {
      this.findings.addUnchecked('unknown-body', row.id);
    }
  }

  /** Returns the system signature, which is the next to check. */
  private checkSender(
    id: number,
    { decoded, signed }: OpenedMessage,
  ): SystemSignature | undefined {
    if (!signed) {
      const message =
        'the body is unknown, and no part of it has a valid sender signature';
      return void this.findings.addRow('sender-signature', id, message);
    }
    const { senderKey, senderSignature, systemSignature } = decoded;
    const { statement, senderIsValid } = signed;
    const isProven = senderIsValid && senderSignature.equals(systemSignature);
    if (!senderIsValid) {
      const message = 'the sender signature is not valid';
      this.findings.addRow('sender-signature', id, message);
    } else if (!isProven && this.senderKeys.size < MAX_SENDER_KEYS) {
      this.senderKeys.add(toKeyText(senderKey));
    }
    const provenKey = isProven ? senderKey : undefined;
    return { id, statement, signature: systemSignature, provenKey };
  }
}
