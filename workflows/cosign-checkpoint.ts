import { isCancellation, proxyActivities } from '@temporalio/workflow';
import type { CosignActivities } from '../activities/cosign.ts';
import { AFTER_FORK, FORK, outsideCall } from './outside.ts';

/**
 * Asks one witness until it has cosigned a board's latest checkpoint. While it
 * has not, the pending activity says why, and the list of checks reads that.
 */
export async function cosignCheckpoint(
  board: string,
  witness: string,
): Promise<void> {
  const options = outsideCall();
  const retry = { ...options.retry, nonRetryableErrorTypes: [FORK] };
  const first = proxyActivities<CosignActivities>({ ...options, retry });
  const afterFork = proxyActivities<CosignActivities>({
    ...options,
    activityId: AFTER_FORK,
  });
  try {
    await first.cosign(board, witness);
  } catch (error) {
    if (isCancellation(error)) throw error;
    await afterFork.cosign(board, witness);
  }
}
