import {
  ApplicationFailure,
  isCancellation,
  proxyActivities,
  rootCause,
} from '@temporalio/workflow';
import type { CheckpointActivities } from '../activities/checkpoint.ts';

const BOARDS_AT_ONCE = 4;
/** Keeps the history short. The next run takes up what is left. */
const MAX_EXTRA_STEPS = 200;
const MAX_CAUSES_SHOWN = 5;

const { listBoardsToCheckpoint, extendCheckpoint } =
  proxyActivities<CheckpointActivities>({
    startToCloseTimeout: '2 minutes',
    // A run that waits for a dead worker makes the schedule skip the next ones.
    heartbeatTimeout: '15 seconds',
    // The schedule is the long retry.
    retry: { maximumAttempts: 3 },
  });

/**
 * Brings each board's checkpoint up to date, and returns the new sizes by
 * board. It fails if any board did, once the others are done.
 */
export async function checkpointBoards(): Promise<Record<string, number>> {
  const waiting = await listBoardsToCheckpoint();
  const sizes: Record<string, number> = {};
  const causes: string[] = [];
  let extraSteps = 0;

  async function takeBoards(): Promise<void> {
    for (let board = waiting.shift(); board; board = waiting.shift()) {
      try {
        const { size, behind } = await extendCheckpoint(board);
        sizes[board] = size;
        // To the back of the line, so that a long backlog delays no other board.
        if (behind && extraSteps++ < MAX_EXTRA_STEPS) waiting.push(board);
      } catch (error) {
        if (isCancellation(error)) throw error;
        causes.push(`${board}: ${rootCause(error)}`);
      }
    }
  }

  await Promise.all(Array.from({ length: BOARDS_AT_ONCE }, takeBoards));
  if (causes.length > 0) {
    throw ApplicationFailure.nonRetryable(
      `${causes.length} of the boards got no checkpoint. ${causes.slice(0, MAX_CAUSES_SHOWN).join('; ')}`,
      'CheckpointFailed',
    );
  }
  return sizes;
}
