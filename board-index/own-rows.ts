// Rows that this process has just committed, handed to its index so that immudb need
// not read them out again. They are only an offer: the index takes them if the ledger
// still has their seal, and without them it reads the same rows itself.

import type { SearchedRow } from '../audit/search/searchable.ts';
import { BorshReader, BorshWriter } from '../core/statements/borsh.ts';
import type { Written } from '../ledger/board-writer.ts';
import type { Cursor } from '../ledger/follower.ts';
import { MARKED } from '../ledger/high-water.ts';
import { receiptsOf, rowIdsOf, type Receipt } from '../ledger/receipts.ts';
import { decodeSeal } from '../ledger/seals/record.ts';

/** One transaction. As bytes, it passes between threads for a fraction of the cost. */
export interface Offer {
  board: string;
  firstId: number;
  lastId: number;
  seal: Cursor;
  bytes: Uint8Array<ArrayBuffer>;
}

/** Fewer are read faster than an offer is checked. */
const MIN_ROWS = 100;
const MAX_KEPT_BYTES = 8 * 1024 * 1024;

export function toOffer({ board, rows, seal }: Written): Offer | undefined {
  if (rows.length < MIN_ROWS) return undefined;
  const writer = new BorshWriter().u32(seal.record.length).bytes(seal.record);
  writer.list(rows, (row) =>
    writer
      .u64(row.statement_timestamp)
      .string(row.statement_kind)
      .u32(row.message.length)
      .bytes(row.message)
      .optionalString(row.user_id)
      .optionalString(row.username),
  );
  return {
    board,
    firstId: seal.last_row - rows.length + 1,
    lastId: seal.last_row,
    seal: MARKED.seals.cursorAt(seal),
    bytes: new Uint8Array(writer.finish()),
  };
}

/** Its rows after `afterId`, as the ledger would return them, and their receipts. */
export function openOffer({ firstId, bytes }: Offer, afterId: number) {
  const reader = new BorshReader(
    Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length),
  );
  const receipts = new Map<number, Receipt>();
  for (const receipt of receiptsOf(decodeSeal(reader.bytes(reader.u32()))))
    for (const id of rowIdsOf(receipt)) receipts.set(id, receipt);
  let id = firstId;
  const rows = reader.list((): SearchedRow => ({
    id: id++,
    statement_timestamp: reader.u64(),
    statement_kind: reader.string(),
    message: reader.bytes(reader.u32()),
    user_id: reader.option(() => reader.string()),
    username: reader.option(() => reader.string()),
  }));
  return { rows: rows.filter((row) => row.id > afterId), receipts };
}

/** The newest offers, of all boards. */
export class Offers {
  private kept: Offer[] = [];

  add(offer: Offer): void {
    this.kept.push(offer);
    const size = () =>
      this.kept.reduce((sum, { bytes }) => sum + bytes.length, 0);
    while (size() > MAX_KEPT_BYTES) this.kept.shift();
  }

  /** Removes the board's offers that begin by the row after `afterId`, and returns one that has that row. */
  take(board: string, afterId: number): Offer | undefined {
    const isDue = (offer: Offer) =>
      offer.board === board && offer.firstId <= afterId + 1;
    const due = this.kept.filter(isDue);
    this.kept = this.kept.filter((offer) => !isDue(offer));
    return due.findLast(({ lastId }) => lastId > afterId);
  }
}
