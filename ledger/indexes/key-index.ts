// Finds the records of an append-only table by the event ids inside them. A key of
// its own in immudb would cost each event the rewrite of a tree node.
//
// It keeps true that:
// - it lives in memory alone, so there is no file to lose or to damage;
// - it reads on before it answers, and starts afresh if the board has gone back;
// - it only says where to look. Its users read the record, and go by that.

import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { Semaphore } from '../../core/concurrency/semaphore.ts';
import { Follower, type Cursor } from '../follower.ts';
import { readHighest, type Board } from '../select.ts';
import type { Table } from '../tables.ts';
import { FingerprintTable, type Fingerprinter } from './fingerprint-table.ts';

export interface IndexSource<R> {
  table: Table;
  column: keyof R & string;
  pageSize: number;
  keysOf(record: R): string[];
}

/** How far a read of many pages has come. It has ended once `done` is `total`. */
export interface CatchUpProgress {
  board: string;
  table: string;
  done: number;
  total: number;
}

export interface IndexOptions {
  onProgress?: (progress: CatchUpProgress) => void;
  /** Leaves out the records up to this place. */
  after?: number;
  fingerprinter?: Fingerprinter;
}

export class KeyIndex<R extends object> {
  /** Whether it has read to the end once, and so has little left to read. */
  isLoaded = false;
  private readonly mutex = new Semaphore(1);
  private keys: FingerprintTable;
  /** A forged place can be too large for the table, so that holds positions in this. */
  private places: number[] = [];
  private readonly follower: Follower<R>;
  private cursor: Cursor;

  constructor(
    private readonly board: Board,
    private readonly source: IndexSource<R>,
    private readonly options: IndexOptions = {},
  ) {
    this.keys = new FingerprintTable(options.fingerprinter);
    this.follower = new Follower(source.table, source.column);
    this.cursor = { place: options.after ?? 0, digest: '' };
  }

  get lastPlace(): number {
    return this.cursor.place;
  }

  /**
   * For each key, the places of the records that may hold it.
   *
   * @param knownEnd The table's last place, if the caller's commit will fail
   * when that is wrong. It saves a query.
   */
  find(keys: string[], knownEnd = Infinity): Promise<number[][]> {
    return this.mutex.run(1, async () => {
      if (!this.isLoaded || this.lastPlace < knownEnd) await this.catchUp();
      return keys.map((key) =>
        this.keys.get(key).map((position) => this.places[position - 1] ?? 0),
      );
    });
  }

  /** Takes a record that this process has committed, to save reading it back. */
  addOwn(record: R, keys: string[]): void {
    if (this.follower.placeOf(record) !== this.lastPlace + 1) return;
    this.add(record, keys);
    this.cursor = this.follower.cursorAt(record);
  }

  private async catchUp(): Promise<void> {
    const { table, column, pageSize } = this.source;
    let total = 0;
    for (;;) {
      const from = this.cursor;
      const page = await this.follower.readAfter(this.board, from, pageSize);
      // `addOwn` has moved on meanwhile.
      if (from !== this.cursor) continue;
      if (!page) {
        this.clear();
        continue;
      }
      for (const record of page.records) {
        this.add(record, this.source.keysOf(record));
      }
      this.cursor = page.cursor;
      if (page.isLast) break;
      total ||= await readHighest(this.board, table, column);
      if (this.lastPlace < total) this.report(this.lastPlace, total);
      // SQLite answers at once, which would starve the heartbeats.
      await yieldToOthers();
    }
    if (total > 0) this.report(this.lastPlace, this.lastPlace);
    this.isLoaded = true;
  }

  private add(record: R, keys: string[]): void {
    const position = this.places.push(this.follower.placeOf(record));
    for (const key of keys) this.keys.add(key, position);
  }

  private clear(): void {
    this.isLoaded = false;
    this.keys = new FingerprintTable(this.options.fingerprinter);
    this.places = [];
    this.cursor = { place: this.options.after ?? 0, digest: '' };
  }

  private report(done: number, total: number): void {
    const [board, table] = [this.board.name, this.source.table.name];
    this.options.onProgress?.({ board, table, done, total });
  }
}
