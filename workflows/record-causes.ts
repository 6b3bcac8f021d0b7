import { CancellationScope, proxyActivities } from '@temporalio/workflow';
import type { Activities } from '../activities/index.ts';
import type { CauseBatch } from '../activities/store-causes.ts';
import { UNTIL_IT_WORKS } from './retry.ts';

const { storeCauses } = proxyActivities<Activities>(UNTIL_IT_WORKS);

/** Holds failures from Keycloak's log until the ledger has them. */
export function recordCauses(batch: CauseBatch): Promise<number> {
  return CancellationScope.nonCancellable(() => storeCauses(batch));
}
