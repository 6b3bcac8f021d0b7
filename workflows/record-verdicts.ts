import { CancellationScope, proxyActivities } from '@temporalio/workflow';
import type { Activities } from '../activities/index.ts';
import type { BoardAddress } from '../core/events/delivery.ts';
import type { Attempt } from '../core/events/verdicts.ts';
import { UNTIL_IT_WORKS } from './retry.ts';

const { storeVerdicts } = proxyActivities<Activities>(UNTIL_IT_WORKS);

/** Holds verdicts through an outage, so that the correlator stays small. */
export async function recordVerdicts(
  address: BoardAddress,
  attempts: Attempt[],
): Promise<void> {
  await CancellationScope.nonCancellable(() =>
    storeVerdicts(address, attempts),
  );
}
