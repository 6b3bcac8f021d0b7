// A seal: the signed record that each of our transactions writes about itself.
// Sequent's signatures leave out the voter and the row's id, so only a seal
// shows that a holder of the board's key put this row in this place.
// docs/wire-formats.md gives the layout.

import { hash } from 'node:crypto';
import {
  BorshReader,
  BorshWriter,
  DecodeError,
} from '../../core/statements/borsh.ts';
import type { SigningKey } from '../../core/statements/keys.ts';
import type { Values } from '../ledger.ts';
import type { Table } from '../tables.ts';

/** No statement or checkpoint can start so, which keeps their signatures apart. */
const PREFIX = Buffer.from('electoral-log seal\0');
const HASH_BYTES = 32;
const BOOLEANS = [false, true];

/** What the first seal has in place of the hash of the one before. */
export const NO_SEAL = Buffer.alloc(HASH_BYTES);

/** What one transaction added to one table. */
export interface SealedPart {
  table: string;
  /** Of a numbered table, whose ids go on without a gap. Otherwise 0. */
  firstId: number;
  hashes: Buffer[];
}

/** The events of one workflow. Their rows follow each other, in this order. */
export interface SealedEvents {
  workflowId: string;
  events: {
    id: string;
    digest: string;
    rowCount: number;
    /** False saves the reconciliation reading the rows. */
    mayBeFailure: boolean;
  }[];
}

/** Records that a table held before the first seal. */
export interface EarlierRun {
  table: string;
  /** Where the run ends in a numbered table. Otherwise 0. */
  lastId: number;
  count: number;
  /** SHA-256 of the records' hashes, in the order of their keys. */
  hash: Buffer;
}

export interface Seal {
  board: string;
  id: number;
  previous: Buffer;
  timeMs: number;
  /** The signer's 32 bytes. */
  key: Buffer;
  parts: SealedPart[];
  workflows: SealedEvents[];
  /** Only the first seal has any. */
  earlier: EarlierRun[];
}

/** A seal as its table holds it. */
export interface StoredSeal {
  id: number;
  /** The last of Sequent's rows that it covers, or 0. It serves look-ups. */
  last_row: number;
  record: Buffer;
  signature: Buffer;
}

export function hashSeal({ record }: StoredSeal): Buffer {
  return hash('sha256', record, 'buffer');
}

const scratch = new BorshWriter();

/** Covers every column, each with its type, so that no two records share it. */
export function hashRecord(table: Table, record: object): Buffer {
  const writer = scratch.clear();
  for (const column in table.columns) {
    const value = (record as Values)[column] ?? null;
    if (value === null) writer.u8(0);
    else if (typeof value === 'number') writer.u8(1).string(String(value));
    else if (typeof value === 'string') writer.u8(2).string(value);
    else writer.u8(3).u32(value.length).bytes(value);
  }
  return hash('sha256', writer.finish(), 'buffer');
}

/** The last id that a seal covers in a numbered table, or 0. */
export function lastIdIn({ parts }: Pick<Seal, 'parts'>, table: Table): number {
  const part = parts.find((each) => each.table === table.name);
  return part ? part.firstId + part.hashes.length - 1 : 0;
}

export function signSeal(
  seal: Omit<Seal, 'key'>,
  key: SigningKey,
): Pick<StoredSeal, 'record' | 'signature'> {
  const writer = new BorshWriter();
  const record = writer
    .bytes(PREFIX)
    .string(seal.board)
    .u64(seal.id)
    .bytes(seal.previous)
    .u64(seal.timeMs)
    .bytes(key.publicKey.raw)
    .list(seal.parts, ({ table, firstId, hashes }) =>
      writer
        .string(table)
        .u64(firstId)
        .list(hashes, (each) => writer.bytes(each)),
    )
    .list(seal.workflows, ({ workflowId, events }) =>
      writer
        .string(workflowId)
        .list(events, ({ id, digest, rowCount, mayBeFailure }) =>
          writer
            .string(id)
            .string(digest)
            .u8(rowCount)
            .u8(Number(mayBeFailure)),
        ),
    )
    .list(seal.earlier, (run) =>
      writer.string(run.table).u64(run.lastId).u64(run.count).bytes(run.hash),
    )
    .finish();
  return { record, signature: key.sign(record) };
}

/** Undefined if the bytes are no seal. It checks no signature. */
export function decodeSeal(record: Buffer): Seal | undefined {
  const reader = new BorshReader(record);
  try {
    if (!reader.bytes(PREFIX.length).equals(PREFIX)) return undefined;
    const seal: Seal = {
      board: reader.string(),
      id: reader.u64(),
      previous: reader.bytes(HASH_BYTES),
      timeMs: reader.u64(),
      key: reader.bytes(32),
      parts: reader.list(() => ({
        table: reader.string(),
        firstId: reader.u64(),
        hashes: reader.list(() => reader.bytes(HASH_BYTES)),
      })),
      workflows: reader.list(() => ({
        workflowId: reader.string(),
        events: reader.list(() => ({
          id: reader.string(),
          digest: reader.string(),
          rowCount: reader.u8(),
          mayBeFailure: reader.oneOf(BOOLEANS),
        })),
      })),
      earlier: reader.list(() => ({
        table: reader.string(),
        lastId: reader.u64(),
        count: reader.u64(),
        hash: reader.bytes(HASH_BYTES),
      })),
    };
    reader.end();
    return seal;
  } catch (error) {
    if (error instanceof DecodeError) return undefined;
    throw error;
  }
}
