import type { EventEmitter } from 'node:events';
import { getTimings } from '../../core/concurrency/timings.ts';
import { pause, pauseUntil } from '../../core/concurrency/waiting.ts';
import { activeBoards, type Catalogue } from '../../clients/catalogue.ts';
import type { InFlight } from '../../board-index/watermark.ts';
import type { Board } from '../../ledger/select.ts';
import { BoardIndex } from '../../board-index/board-index.ts';
import type { Offers } from '../../board-index/own-rows.ts';
import { describeUnjoined } from '../../board-index/causes.ts';
import {
  eraseIndex,
  indexPath,
  PRIVATE_INDEX,
} from '../../board-index/database.ts';
import {
  readAlarm,
  unreadableAlarm,
  type Alarm,
} from '../../board-index/incidents/alarm.ts';

export const IDLE_POLL_MS = 10_000;
export const IDLE_AFTER_MS = 60_000;
const CLOSED = 'closed';

/** Stands for the list of boards, which can be unreadable too. */
export const ALL_BOARDS = '';

export const ANY_BOARD = '*';

interface WatchOptions {
  indexDirectory?: string;
  inFlight: () => InFlight;
  report: (update: AlarmUpdate) => void;
  /** Emits `ANY_BOARD`, with a board's name, when this worker has written to it. */
  writes: EventEmitter;
  offers?: Offers;
}

/** A board's alarm, and when its index last had every row. One that is unloaded or gone has none. */
export type AlarmUpdate = [
  board: string,
  alarm?: Alarm & { unjoined?: string },
  asOf?: number,
];

async function watchBoard(
  board: Board,
  { indexDirectory, inFlight, report, writes, offers }: WatchOptions,
  versions: Map<string, string | undefined>,
  stop: AbortSignal,
): Promise<void> {
  let index: BoardIndex | undefined;
  let latest = { rows: -1, at: Date.now() };
  report([board.name, { state: 'behind', incidents: [] }]);
  const look = async () => {
    try {
      index ??= new BoardIndex(
        board,
        indexDirectory ? indexPath(indexDirectory, board.name) : PRIVATE_INDEX,
        undefined,
        offers,
      );
      const progress = await index.refresh(inFlight());
      versions.set(board.name, progress.restsAt);
      if (progress.rowsRead !== latest.rows) {
        latest = { rows: progress.rowsRead, at: Date.now() };
      }
      const { completeAt = 0 } = progress;
      const unjoined = index.query((database) =>
        describeUnjoined(database, completeAt),
      );
      const alarm = { ...readAlarm(index, progress), unjoined };
      report([board.name, alarm, completeAt]);
    } catch (error) {
      versions.delete(board.name);
      report([board.name, unreadableAlarm(error)]);
    }
  };
  while (!stop.aborted) {
    await look();
    const isIdle = Date.now() - latest.at > IDLE_AFTER_MS;
    // Idle boards look together: each wake-up costs more than the look, here and in immudb.
    const untilTick = IDLE_POLL_MS - (Date.now() % IDLE_POLL_MS);
    await (isIdle
      ? pauseUntil(writes, board.name, untilTick, stop)
      : pause(getTimings().busyBoardIntervalMs, stop));
  }
  // So that the webhook hears what the close has ended. A change counts once it is seen twice.
  if (stop.reason === CLOSED) await look().then(look);
  index?.close();
  versions.delete(board.name);
  report([board.name]);
}

/** Keeps an index of each board current, until `stop`. No board waits for another. */
export async function watchBoards(
  catalogue: Catalogue,
  options: WatchOptions,
  stop: AbortSignal,
): Promise<void> {
  const watched = new Map<string, { end(why?: string): Promise<void> }>();
  const versions = new Map<string, string | undefined>();
  const { report, indexDirectory } = options;
  const start = (board: Board) => {
    const own = new AbortController();
    const done = watchBoard(board, options, versions, own.signal);
    return { end: (why?: string) => (own.abort(why), done) };
  };
  // A board that is new, or was closed, is listed at once.
  options.writes.on(ANY_BOARD, (name: string) => {
    catalogue.wake(name);
    options.writes.emit(watched.has(name) ? name : ALL_BOARDS);
  });
  const erased = new Set<string>();
  while (!stop.aborted) {
    try {
      const listing = await catalogue.list(versions);
      const boards = activeBoards(listing).filter(({ isErased }) => !isErased);
      for (const board of boards) {
        if (!watched.has(board.name)) watched.set(board.name, start(board));
      }
      const names = boards.map(({ name }) => name);
      for (const [name, watch] of watched) {
        if (names.includes(name)) continue;
        const now = listing.boards.find((board) => board.name === name);
        watched.delete(name);
        await watch.end(now?.isErased ? undefined : now?.state);
      }
      // `erase` may have run on another machine.
      for (const { name, isErased } of listing.boards) {
        if (!indexDirectory || !isErased || erased.has(name)) continue;
        eraseIndex(indexPath(indexDirectory, name));
        erased.add(name);
      }
      if (listing.problem) throw new Error(listing.problem);
      report([ALL_BOARDS, { state: 'current', incidents: [] }]);
    } catch (error) {
      report([ALL_BOARDS, unreadableAlarm(error)]);
    }
    await pauseUntil(
      options.writes,
      ALL_BOARDS,
      getTimings().boardListIntervalMs,
      stop,
    );
  }
  await Promise.all([...watched.values()].map((watch) => watch.end()));
}
