import { Standings } from '../audit/completeness/standings.ts';
import type { Closing } from '../ledger/attestations.ts';
import { messageOf } from '../core/input/errors.ts';
import { PAGE_SIZE } from '../ledger/ledger.ts';
import { isStillAt } from '../ledger/per-version.ts';
import type { Board } from '../ledger/select.ts';
import { pause } from '../core/concurrency/waiting.ts';
import { withServerTimeout, waitBriefly } from './deadlines.ts';
import {
  emptyIndex,
  eraseIndex,
  isErased,
  requireNotErased,
  isBusy,
  isDamage,
  openIndex,
  PRIVATE_INDEX,
  readPosition,
  replaceIndex,
  type IndexDatabase,
} from './database.ts';
import { examineStep, newestTime } from './incidents/steps.ts';
import type { Offers } from './own-rows.ts';
import { readSlice, storeSlice } from './slices.ts';
import {
  WatermarkTracker,
  type InFlight,
  type Watermark,
} from './watermark.ts';

// In `dev` the service shares this process, and gets at least this part of it.
const REST_PER_WORK = 0.5;
// The site answers no request while it stores a slice.
const SITE_SLICE_SIZE = 500;

export interface IndexProgress {
  isCurrent: boolean;
  rowsRead: number;
  rowsInLedger: number;
  /** The latest time at which it was found to have every row. */
  completeAt?: number;
  /** As of then. Absent if nobody told the index what was in flight. */
  watermark?: Watermark;
  closed?: Closing;
  /** The board's version, if the last look found it unchanged. */
  restsAt?: string;
  /** Why the last try to read on has failed. */
  problem?: string;
}

/** One board's index, which reads on whenever someone looks at the board. */
export class BoardIndex {
  private database: IndexDatabase;
  private readonly closed = new AbortController();
  private reading?: Promise<void>;
  private isCurrent = false;
  private isFarBehind = false;
  private rowsInLedger = 0;
  private completeAt?: number;
  private problem?: string;
  private inFlight?: InFlight;
  private tracker: WatermarkTracker;
  private watermark?: Watermark;
  private readonly standings = new Standings();
  private closing?: Closing;
  /** The board's version, and the index's position, when it last had every row. */
  private caughtUp?: { version: string; position: string };

  constructor(
    private readonly board: Board,
    private readonly path: string,
    private readonly restPerWork = REST_PER_WORK,
    private readonly offers?: Offers,
  ) {
    this.database = openIndex(path);
    this.tracker = new WatermarkTracker(board.name);
  }

  /** Waits a moment for new rows. A longer read goes on in the background. */
  async refresh(inFlight?: InFlight): Promise<IndexProgress> {
    const reading = this.readToEnd(inFlight);
    if (!this.isFarBehind) await waitBriefly(reading);
    return this.progress();
  }

  /** Resolves once the index has caught up, or has failed to. */
  readToEnd(inFlight = this.inFlight): Promise<void> {
    this.inFlight = inFlight;
    return (this.reading ??= this.catchUp().finally(
      () => (this.reading = undefined),
    ));
  }

  progress(): IndexProgress {
    const { isCurrent, rowsInLedger, completeAt, watermark, problem } = this;
    const rowsRead = isErased(this.path) ? 0 : this.query(readPosition).row_id;
    return {
      isCurrent,
      rowsRead,
      rowsInLedger,
      completeAt,
      watermark,
      closed: this.closing,
      restsAt: isCurrent ? this.caughtUp?.version : undefined,
      problem,
    };
  }

  /** Runs a query. Damage that it meets starts a new index. */
  query<T>(read: (database: IndexDatabase) => T): T {
    requireNotErased(this.path);
    try {
      return read(this.database);
    } catch (error) {
      if (isDamage(error)) this.startAfresh();
      throw error;
    }
  }

  close(): void {
    this.closed.abort();
    this.database.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  private async catchUp(): Promise<void> {
    this.isCurrent = false;
    try {
      for (let slices = 1; !this.closed.signal.aborted; slices++) {
        const started = performance.now();
        this.isCurrent = await this.readOn(slices === 1);
        this.problem = undefined;
        if (this.isCurrent) break;
        this.isFarBehind = slices > 4;
        const rest = (performance.now() - started) * this.restPerWork;
        await pause(rest, this.closed.signal);
      }
    } catch (error) {
      this.problem = messageOf(error);
    }
    this.isFarBehind = false;
  }

  private async readEnd(): Promise<void> {
    const { ledger, name } = this.board;
    const { closed, erasedAt } = await this.standings.read(this.board);
    this.closing = closed;
    if (erasedAt && this.path !== PRIVATE_INDEX) eraseIndex(this.path);
    this.rowsInLedger = await ledger.highestRowId(name);
  }

  /** Reads a slice, unless the board is as it was. True if the index then has every row. */
  private async readSlice(isFirst: boolean): Promise<boolean> {
    const { ledger, name } = this.board;
    const version =
      ledger.version && (await withServerTimeout(ledger.version(name)));
    // Another process may have emptied a shared index.
    const { caughtUp } = this;
    const position = JSON.stringify(this.query(readPosition));
    if (
      caughtUp &&
      caughtUp.version === version &&
      caughtUp.position === position
    )
      return true;
    this.caughtUp = undefined;
    if (isFirst) await withServerTimeout(this.readEnd());
    const size = this.path === PRIVATE_INDEX ? PAGE_SIZE : SITE_SLICE_SIZE;
    const slice = await withServerTimeout(
      readSlice(this.board, this.query(readPosition), size, this.offers),
    );
    if (!slice) {
      this.completeAt = this.watermark = undefined;
      this.tracker = new WatermarkTracker(name);
      this.query(emptyIndex);
      return false;
    }
    if (!this.query((index) => storeSlice(index, slice)) || !slice.isLast)
      return false;
    if (version && isFirst && slice.rows.length === 0) {
      const isSame = await withServerTimeout(
        isStillAt({ ...this.board, version }),
      );
      if (isSame) this.caughtUp = { version, position };
    }
    return true;
  }

  /** Reads on, and then looks for incidents. True once nothing is left to do. */
  private async readOn(isFirst: boolean): Promise<boolean> {
    const started = Date.now();
    // One that comes during the reading may count on rows that the reading missed.
    const { inFlight } = this;
    try {
      if (!(await this.readSlice(isFirst))) return false;
      if (this.query((index) => examineStep(index, started))) return false;
      this.completeAt = started;
      const newestRow = this.query((index) => newestTime(index, started));
      this.watermark = inFlight && this.tracker.advance(inFlight, newestRow);
      return true;
    } catch (error) {
      if (isBusy(error)) return false;
      throw error;
    }
  }

  private startAfresh(): void {
    this.database.close();
    this.completeAt = undefined;
    this.database = replaceIndex(this.path);
  }
}
