import { setImmediate as yieldToSignals } from 'node:timers/promises';
import type { Board } from '../../ledger/select.ts';
import { Follower, START, type Cursor } from '../../ledger/follower.ts';
import { scanRows } from '../../ledger/rows.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { toLogEntries, type LogEntry } from '../log-entries.ts';
import type { RowFilter } from './filter.ts';

/** The rows with ids in (after, upTo]. */
export type RowRange = [after: number, upTo: number];

/** What an index knows: of the rows up to `upTo`, only those in `ranges` can match. */
export interface Candidates {
  ranges: RowRange[];
  upTo: number;
}

export type FindCandidates = (board: Board) => Promise<Candidates | undefined>;

const ROWS = new Follower(MESSAGES);

/** Finds rows, and remembers on each board how far it has looked. */
export class LogSearch {
  private readonly cursors = new Map<string, Cursor>();

  constructor(
    private readonly filter: RowFilter,
    private readonly signal?: AbortSignal,
    private readonly findCandidates?: FindCandidates,
    /** Hears of a board that has gone back, and is searched again from its start. */
    private readonly onGoneBack?: (board: string) => void,
  ) {}

  /** The matching rows that are new since the last call, oldest first. */
  async *findNew(board: Board): AsyncGenerator<LogEntry> {
    let from = this.cursors.get(board.name);
    if (from && (await ROWS.hasGoneBack(board, from))) {
      this.onGoneBack?.(board.name);
      from = START;
    }
    const known = !from && (await this.findCandidates?.(board));
    // Stop at the current last row, or a board that keeps growing would starve the rest.
    const end = await ROWS.readEnd(board);
    const ranges: RowRange[] = known
      ? [...known.ranges, [known.upTo, end.place]]
      : [[from?.place ?? 0, end.place]];
    // Whatever an index says, each row is read from the ledger and tested.
    for (const range of ranges) {
      for await (const page of scanRows(board, ...range)) {
        const rows = page.filter((row) => this.filter.matches(row));
        if (rows.length > 0) yield* await toLogEntries(board, rows);
        this.cursors.set(board.name, ROWS.cursorAt(page.at(-1) as object));
        // SQLite reads never yield to the event loop, which delivers Ctrl-C.
        await yieldToSignals();
        if (this.signal?.aborted) return;
      }
    }
    this.cursors.set(board.name, end);
  }
}
