import { LRUCache } from 'lru-cache';
import {
  BoardWriter,
  type BoardWriterOptions,
} from '../ledger/board-writer.ts';
import { MAX_OPEN_BOARDS, type IndexesFor } from '../ledger/indexes/index.ts';
import type { Ledger } from '../ledger/ledger.ts';
import { getTagTable, type TagTable } from '../core/statements/dialects.ts';
import type { WorkerSettings } from '../settings/service.ts';
import { makeDialectGuard } from './dialect-guard.ts';
import type { Logger } from './logger.ts';

/** Returns the tags that the newest rows of `board` must have, or undefined if the operator has declared it upgraded. */
export function requiredDialect(
  { upgradedBoards, wording }: WorkerSettings,
  board: string,
): TagTable | undefined {
  return upgradedBoards.includes(board)
    ? undefined
    : getTagTable(wording.dialect);
}

interface WriterParts extends Pick<BoardWriterOptions, 'onSeal' | 'onRows'> {
  slug: string;
  logger: Logger;
  indexesFor?: IndexesFor;
}

/** Gives each board its one writer. */
export function makeWriters(
  ledger: Ledger,
  settings: WorkerSettings,
  onConflict: () => void,
  { slug, logger, indexesFor, ...hooks }: WriterParts,
): (board: string) => BoardWriter {
  const guardFor = settings.dialectIsSet
    ? undefined
    : makeDialectGuard(ledger, slug, logger);
  const writers = new LRUCache<string, BoardWriter>({
    max: MAX_OPEN_BOARDS,
    memoMethod: (name) =>
      new BoardWriter(
        { ledger, name },
        {
          requiredDialect: requiredDialect(settings, name),
          confirmDialect: guardFor?.(name),
          ...hooks,
          onConflict,
          indexes: indexesFor?.(name),
        },
      ),
  });
  return (board) => writers.memo(board);
}
