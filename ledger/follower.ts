// The one way to read behind an append-only table: in order, from a cursor that
// its reader keeps, so that reading can resume in another process.
//
// It keeps true that no record is passed on as new unless the last one read is
// still there, unchanged. Comparing ids alone would miss a board that was
// restored from a backup and has since grown past the cursor.

import { hashRecord } from './seals/record.ts';
import { orEmpty, select, type Board } from './select.ts';
import type { Table } from './tables.ts';

export interface Cursor {
  /** The last record read, and its digest. Without a digest, nothing is compared. */
  place: number;
  digest: string;
}

export const START: Cursor = { place: 0, digest: '' };

export class Follower<R extends object> {
  constructor(
    readonly table: Table,
    /** An indexed number that is higher in each later record: the record's place. */
    readonly column = 'id',
    private readonly digestOf = (record: R) =>
      hashRecord(table, record).toString('hex'),
  ) {}

  placeOf(record: R): number {
    return Number(record[this.column as keyof R]);
  }

  cursorAt(record: R): Cursor {
    return { place: this.placeOf(record), digest: this.digestOf(record) };
  }

  /** The cursor of a reader who has every record. */
  async readEnd(board: Board): Promise<Cursor> {
    const clauses = `ORDER BY ${this.column} DESC LIMIT 1`;
    const [last] = await orEmpty(select<R>(board, this.table, clauses));
    return last ? this.cursorAt(last) : START;
  }

  /** Up to `limit` records after the cursor. Nothing, if the board has gone back. */
  async readAfter(board: Board, from: Cursor, limit: number) {
    const { table, column } = this;
    const { place, digest } = from;
    const clauses = `WHERE ${column} >= @place ORDER BY ${column} LIMIT ${limit + 1}`;
    const page = await orEmpty(select<R>(board, table, clauses, { place }));
    const isLastRead = (record: R) =>
      this.placeOf(record) === place && this.digestOf(record) === digest;
    if (digest && !page.some(isLastRead)) return undefined;
    const records = page
      .filter((record) => this.placeOf(record) > place)
      .slice(0, limit);
    const last = records.at(-1);
    const cursor = last ? this.cursorAt(last) : from;
    // A forged place can be too large to count on from.
    const isLast =
      page.length <= limit || !last || !Number.isSafeInteger(cursor.place);
    return { records, cursor, isLast };
  }

  async hasGoneBack(board: Board, from: Cursor): Promise<boolean> {
    return from.digest !== '' && !(await this.readAfter(board, from, 0));
  }
}
