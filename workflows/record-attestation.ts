import { CancellationScope, proxyActivities } from '@temporalio/workflow';
import type { Activities } from '../activities/index.ts';
import type { AttestationRequest } from '../activities/attest.ts';
import { UNTIL_IT_WORKS } from './retry.ts';

const { attest } = proxyActivities<Activities>(UNTIL_IT_WORKS);

/** Holds a finding about a board's completeness until the ledger has it, sealed. */
export function recordAttestation(request: AttestationRequest): Promise<void> {
  return CancellationScope.nonCancellable(() => attest(request));
}
