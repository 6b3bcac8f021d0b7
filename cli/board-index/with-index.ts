import { DataDirectory } from '../../dev/data-directory.ts';
import { InputError, messageOf } from '../../core/input/errors.ts';
import type { Board } from '../../ledger/select.ts';
import { BoardIndex } from '../../board-index/board-index.ts';
import { indexPath } from '../../board-index/database.ts';
import { readAlarm, type Alarm } from '../../board-index/incidents/alarm.ts';
import {
  readPipelineSettings,
  type PipelineSettings,
} from '../../settings/sources.ts';
import { readIndexDirectory } from '../../settings/alarm.ts';
import { ProgressBar } from '../audit/progress.ts';
import { loadSettings, type SourceOptions } from '../source.ts';

const PROGRESS_MS = 500;
// The index pauses between reads for other work, of which a command has none.
const NO_REST = 0;

export const loadPipeline = (options: SourceOptions) =>
  loadSettings(options, readPipelineSettings);

/** The index that the help desk uses too. */
export async function sharedIndexPath(options: SourceOptions, board: Board) {
  const directory =
    (await loadSettings(options, readIndexDirectory)) ??
    new DataDirectory(options.dataDir).at('help-desk');
  return indexPath(directory, board.name);
}

function open(board: Board, path: string): BoardIndex {
  try {
    return new BoardIndex(board, path, NO_REST);
  } catch (error) {
    throw new InputError(
      `the index ${path} cannot be opened: ${messageOf(error)}`,
    );
  }
}

/** Brings an index up to date, however long that takes. */
export async function withIndex<T>(
  board: Board,
  path: string,
  pipeline: PipelineSettings,
  use: (index: BoardIndex, alarm: Alarm) => T | Promise<T>,
): Promise<T> {
  using index = open(board, path);
  const bar = new ProgressBar('Indexing');
  const timer = setInterval(() => {
    const { rowsRead, rowsInLedger } = index.progress();
    bar.update({ done: rowsRead, total: rowsInLedger });
  }, PROGRESS_MS);
  await index.readToEnd().finally(() => {
    clearInterval(timer);
    bar.clear();
  });
  // Asked afterwards: the first read can take minutes, and the answer would be stale.
  if (pipeline.queue ?? pipeline.temporal) {
    const { readInFlight } = await import('../../operations/in-flight.ts');
    await index.readToEnd(await readInFlight(pipeline));
  }
  return await use(index, readAlarm(index, index.progress()));
}
