import { LRUCache } from 'lru-cache';
import type { Ledger } from '../ledger.ts';
import type { Board } from '../select.ts';
import { JudgedEvents } from './judged-events.ts';
import type { IndexOptions } from './key-index.ts';
import { StoredEvents } from './stored-events.ts';

// Far more than are ever busy at once; junk events must not grow it for ever.
export const MAX_OPEN_BOARDS = 10_000;

export interface EventIndexes {
  stored: StoredEvents;
  judged: JudgedEvents;
}

/** Each reads nothing until it is first asked. */
export function openIndexes(
  board: Board,
  options?: IndexOptions,
): EventIndexes {
  return {
    stored: new StoredEvents(board, options),
    judged: new JudgedEvents(board, options),
  };
}

export type IndexesFor = (board: string) => EventIndexes;

/** For the parts of one process to share, so that each board is read once. */
export function shareIndexes(
  ledger: Ledger,
  options?: IndexOptions,
): IndexesFor {
  const indexes = new LRUCache<string, EventIndexes>({
    max: MAX_OPEN_BOARDS,
    memoMethod: (name) => openIndexes({ ledger, name }, options),
  });
  return (board) => indexes.memo(board);
}
