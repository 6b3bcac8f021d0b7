import { makeCheckpointActivities } from '../activities/checkpoint.ts';
import { findMissingCosignatures } from '../activities/cosign.ts';
import { withHeartbeats } from '../activities/retrying.ts';
import { loadedBoards } from '../clients/catalogue.ts';
import { describeTemporalError } from '../clients/temporal/client.ts';
import { requestCosignature } from '../clients/temporal/outside.ts';
import type { BoardWriter } from '../ledger/board-writer.ts';
import { findCheckpoint } from '../ledger/checkpoints.ts';
import { MARKED } from '../ledger/high-water.ts';
import type { WorkerParts } from './parts.ts';
import { readStanding } from './standing.ts';

/** A failure delays no checkpoint: the next run asks again. */
async function askWitnesses(parts: WorkerParts, name: string): Promise<void> {
  const { client, ledger, service, settings, logger } = parts;
  try {
    const { missing } = await findMissingCosignatures(
      { ledger, name },
      settings.witnesses,
    );
    for (const witness of missing) {
      await requestCosignature(
        client,
        service.temporal.taskQueue,
        name,
        witness.name,
      );
    }
  } catch (error) {
    logger.warn(
      { board: name },
      `cannot ask the witnesses: ${describeTemporalError(error)}`,
    );
  }
}

export function checkpointActivities(
  parts: WorkerParts,
  writerFor: (board: string) => BoardWriter,
) {
  const { ledger, lookups, marks, observations } = parts;
  const marked = new Map<string, number>();

  async function mark(name: string, size: number): Promise<void> {
    if (marked.get(name) === size) return;
    const stored = await findCheckpoint({ ledger, name });
    if (!stored) return;
    const cursor = MARKED.checkpoints.cursorAt(stored);
    marks.add({
      board: name,
      table: 'checkpoints',
      at: stored.time_ms,
      ...cursor,
    });
    marked.set(name, size);
  }

  const { listBoardsToCheckpoint, extendCheckpoint } = makeCheckpointActivities(
    {
      ledger,
      listBoards: () => parts.catalogue.list().then(loadedBoards),
      keyFor: (board) => lookups.boardKey(board),
      writerFor,
      readLoss: (board) => readStanding(parts, board),
      async onCovered(board, size) {
        // The next run tries again.
        await mark(board, size).catch(() => undefined);
        await askWitnesses(parts, board);
      },
      onUnsealed: observations.onUnsealed,
      onFailed: observations.onFailed,
    },
  );
  return {
    listBoardsToCheckpoint: () => withHeartbeats(listBoardsToCheckpoint()),
    extendCheckpoint: (board: string) =>
      withHeartbeats(extendCheckpoint(board)),
  };
}
