import {
  ApplicationFailure,
  isCancellation,
  proxyActivities,
  rootCause,
} from '@temporalio/workflow';
import { outsideCall } from './outside.ts';

export interface CompareActivities {
  listBoardsToCompare(this: void): Promise<string[]>;
  compareBoard(this: void, board: string): Promise<void>;
}

const MAX_CAUSES_SHOWN = 5;

/** Holds each board against Keycloak's stored events. It fails if it could not tell for one. */
export async function compareBoards(): Promise<void> {
  const { listBoardsToCompare, compareBoard } =
    proxyActivities<CompareActivities>({
      ...outsideCall(),
      // A board's first comparison reads all of it.
      startToCloseTimeout: '50 minutes',
      heartbeatTimeout: '1 minute',
      // The schedule is the long retry.
      retry: { maximumAttempts: 2 },
    });
  const causes: string[] = [];
  for (const board of await listBoardsToCompare()) {
    try {
      await compareBoard(board);
    } catch (error) {
      if (isCancellation(error)) throw error;
      causes.push(`${board}: ${rootCause(error)}`);
    }
  }
  if (causes.length === 0) return;
  throw ApplicationFailure.nonRetryable(
    `${causes.length} of the boards were not compared. ${causes.slice(0, MAX_CAUSES_SHOWN).join('; ')}`,
    'ComparisonFailed',
  );
}
