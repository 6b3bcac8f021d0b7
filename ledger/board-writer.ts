// The only writer of a board in this process. Any two immudb transactions on a
// board conflict, so writes run one at a time, and the entries that wait
// meanwhile share the next transaction (a group commit).
//
// It keeps true that:
// - each transaction on a sealed table carries its seal, which names its events;
// - an event is written only if no seal names it. The commit takes the ids after
//   the last row and seal that were read, so it fails if anyone has written since;
// - entries are stored in the order in which they were appended;
// - no row follows rows of the other dialect, unless the operator allows it.

import { setTimeout as sleep } from 'node:timers/promises';
import { Semaphore } from '../core/concurrency/semaphore.ts';
import type { TagTable } from '../core/statements/dialects.ts';
import type { SigningKey } from '../core/statements/keys.ts';
import type { Row } from '../core/statements/row.ts';
import {
  settleByReceipts,
  toInsert,
  toSealedEvents,
  type Entry,
  type Outcome,
} from './append.ts';
import type { HighWaterMark } from './high-water.ts';
import { openIndexes, type EventIndexes } from './indexes/index.ts';
import {
  isLedgerError,
  LedgerError,
  MAX_TRANSACTION_ENTRIES,
  type Insert,
} from './ledger.ts';
import { newestDialect } from './rows.ts';
import { prepareBoard } from './schema.ts';
import { SealChain } from './seals/chain.ts';
import type { StoredSeal } from './seals/record.ts';
import type { Board } from './select.ts';
import { WriteQueue } from './write-queue.ts';

const MAX_CONFLICTS = 12;
const RECEIPT_POLL_MS = 50;

/** The rows of one transaction, whose ids end at the seal's `last_row`. */
export interface Written {
  board: string;
  rows: Row[];
  seal: StoredSeal;
}

export interface BoardWriterOptions {
  /** Refuses to write after rows of the other dialect. Omit to allow it. */
  requiredDialect?: TagTable;
  /** Runs before rows are written. It rejects to make the board wait. */
  confirmDialect?: () => Promise<void>;
  onConflict?: () => void;
  onSeal?: (mark: HighWaterMark) => void;
  onRows?: (written: Written) => void;
  /** Default: its own. */
  indexes?: EventIndexes;
}

/** Inserts everything and its seal, or nothing. */
export type SealedCommit = (inserts: Insert[]) => Promise<unknown>;

export class BoardWriter {
  /** For retries, so that a backlog is signed no faster than it is written. */
  readonly retryPermits = new Semaphore(2 * MAX_TRANSACTION_ENTRIES);
  readonly indexes: EventIndexes;
  private readonly queue = new WriteQueue();
  private flushPlanned = false;
  private readonly mutex = new Semaphore(1);
  private readonly chain: SealChain;
  private prepared = false;
  /** Rows up to this id are ours, or have had their dialect checked. */
  private checkedId = 0;
  /** Whether the index of events has read this board since anyone else wrote to it. */
  private isIndexCurrent = false;

  constructor(
    readonly board: Board,
    private readonly options: BoardWriterOptions = {},
  ) {
    this.indexes = options.indexes ?? openIndexes(board);
    this.chain = new SealChain(board, options.onSeal);
  }

  /** Stores each entry exactly once, in order. */
  append(entries: Entry[]): Promise<Outcome[]> {
    const outcomes = entries.map((entry) => this.queue.add(entry));
    this.planFlush();
    return Promise.all(outcomes);
  }

  /** Runs a write alone, and again if another process got in its way. */
  runExclusive<T>(write: () => Promise<T>): Promise<T> {
    return this.mutex.run(1, () => this.retryConflicts(write));
  }

  /**
   * Like `runExclusive`, for a write to sealed tables. It must read what it
   * builds on, such as the highest id, each time that it runs.
   */
  runSealed<T>(
    key: SigningKey,
    write: (commit: SealedCommit) => Promise<T>,
  ): Promise<T> {
    return this.runExclusive(async () => {
      await this.catchUp();
      await this.chain.start(key);
      return write(async (inserts) => {
        const seal = await this.chain.commit(key, inserts);
        if (seal && this.isIndexCurrent)
          this.indexes.stored.addOwn(seal, { workflows: [] });
      });
    });
  }

  /** Rejects with the reason if a write cannot work now. */
  async checkReady(): Promise<void> {
    await this.runExclusive(() => this.checkHighestId());
  }

  /** Waits until an event is in line here, or stored by anyone. */
  async waitFor(eventId: string, timeoutMs: number): Promise<void> {
    const deadline = Date.now() + timeoutMs;
    while (!this.queue.has(eventId) && Date.now() < deadline) {
      if ((await this.indexes.stored.find([eventId])).size > 0) return;
      await sleep(RECEIPT_POLL_MS);
    }
  }

  private async retryConflicts<T>(write: () => Promise<T>): Promise<T> {
    for (let conflicts = 1; ; conflicts++) {
      try {
        if (!this.prepared) await this.prepare();
        return await write();
      } catch (error) {
        if (isLedgerError(error, 'board-missing', 'table-missing')) {
          this.prepared = false;
        }
        const canPass = isLedgerError(error, 'conflict', 'duplicate-key');
        if (!canPass || conflicts === MAX_CONFLICTS) throw error;
        this.options.onConflict?.();
        await sleep(Math.random() * Math.min(10 * 2 ** conflicts, 500));
      }
    }
  }

  private async prepare(): Promise<void> {
    await prepareBoard(this.board);
    this.prepared = true;
  }

  private planFlush(): void {
    if (this.flushPlanned || this.queue.isEmpty) return;
    this.flushPlanned = true;
    void this.runExclusive(() => this.flush())
      .catch((error: unknown) => {
        // The cause holds for everyone in line, and Temporal retries them all.
        this.queue.rejectAll(error);
      })
      .finally(() => {
        this.flushPlanned = false;
        this.planFlush();
      });
  }

  /** Commits one transaction from the head of the line. */
  private async flush(): Promise<void> {
    // The query also gives the transaction a current snapshot of the rows.
    await Promise.all([this.checkHighestId(), this.catchUp()]);
    const next = this.queue.nextTransaction();
    const receipts = await this.indexes.stored.find(
      next.map(({ id }) => id),
      this.isIndexCurrent ? this.chain.lastId : undefined,
    );
    this.isIndexCurrent = true;
    this.queue.settle(settleByReceipts(next, receipts));
    const entries = next.filter(({ id }) => !receipts.has(id));
    const key = entries[0]?.key;
    if (!key) return;
    await this.chain.start(key);
    const insert = toInsert(entries, this.checkedId);
    const workflows = toSealedEvents(entries);
    const seal = await this.chain.commit(key, [insert], workflows);
    if (seal) this.indexes.stored.addOwn(seal, { workflows });
    this.checkedId += insert.rows.length;
    this.queue.settle(new Map(entries.map((entry) => [entry, 'written'])));
    const rows = entries.flatMap((entry) => entry.rows);
    if (seal) this.options.onRows?.({ board: this.board.name, rows, seal });
  }

  private async catchUp(): Promise<void> {
    const { isIndexCurrent } = this;
    this.isIndexCurrent = false;
    this.isIndexCurrent = !(await this.chain.catchUp()) && isIndexCurrent;
  }

  private async checkHighestId(): Promise<void> {
    const { ledger, name } = this.board;
    const { requiredDialect } = this.options;
    const highestId = await ledger.highestRowId(name);
    if (requiredDialect && highestId > this.checkedId) {
      const found = await newestDialect(this.board, this.checkedId);
      if (found && found !== requiredDialect) throw otherDialect(name, found);
    }
    await this.options.confirmDialect?.();
    this.checkedId = highestId;
  }
}

export function otherDialect(board: string, found: TagTable): LedgerError {
  const alternative =
    found === '9.2' ? ', or 9.4 for Sequent 9.3.1 to 9.4' : '';
  return new LedgerError(
    'other-dialect',
    `the newest rows of board ${board} are in dialect ${found}. Set ELECTORAL_LOG_DIALECT=${found} (--dialect)${alternative}. If Sequent was upgraded, add the board to ELECTORAL_LOG_UPGRADED_BOARDS (--upgraded-boards)`,
  );
}
