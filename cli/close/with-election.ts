import type { NativeConnection } from '@temporalio/worker';
import { requireBoardKey } from '../../activities/retrying.ts';
import { withTemporal } from '../../clients/temporal/client.ts';
import type { SigningKey } from '../../core/statements/keys.ts';
import type { Board } from '../../ledger/select.ts';
import type { Pipeline } from '../../operations/drain.ts';
import { openLog } from '../../operations/reconcile/open-log.ts';
import { readCloseSettings } from '../../settings/close.ts';
import type { BoardOptions } from '../audit/arguments.ts';
import { loadSettings } from '../source.ts';

async function open(options: BoardOptions) {
  const settings = await loadSettings(options, readCloseSettings);
  return { ...settings, log: await openLog(settings.slug, settings.worker) };
}

export type Election = Awaited<ReturnType<typeof open>> & {
  board: Board;
  key: SigningKey;
  pipeline: Pipeline;
  connection: NativeConnection;
};

/** Opens a board, its key, and the servers on the way to it. */
export async function withElection<T>(
  options: BoardOptions,
  use: (election: Election) => Promise<T>,
): Promise<T> {
  const opened = await open(options);
  const { queue, temporal } = opened;
  await using log = opened.log;
  const board = { ledger: log.ledger, name: options.board };
  await log.ledger.highestRowId(board.name);
  const key = await requireBoardKey(log.lookups, board.name);
  return await withTemporal(temporal, (client, connection) => {
    const pipeline = { queue, client, taskQueue: temporal.taskQueue };
    return use({ ...opened, board, key, pipeline, connection });
  });
}
