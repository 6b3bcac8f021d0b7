import { hash } from 'node:crypto';
import type { Client } from '@temporalio/client';
import type { AttestationRequest } from '../../activities/attest.ts';
import type { recordAttestation } from '../../workflows/index.ts';
import { withDeadline } from './client.ts';
import { requireCompletion } from './progress.ts';

/** Resolves to the workflow's id once Temporal holds the record. Repeating it is safe. */
export async function sendAttestation(
  client: Client,
  taskQueue: string,
  request: AttestationRequest,
): Promise<string> {
  const digest = hash('sha256', JSON.stringify([taskQueue, request]));
  const workflowId = `attest-${request.record.kind}-${digest.slice(0, 32)}`;
  await withDeadline(client, () =>
    client.workflow.start<typeof recordAttestation>('recordAttestation', {
      workflowId,
      taskQueue,
      args: [request],
      workflowIdConflictPolicy: 'USE_EXISTING',
      staticSummary: "Seals a finding about a board's completeness",
    }),
  );
  return workflowId;
}

/** Resolves once a worker has sealed the record. */
export async function storeAttestation(
  client: Client,
  taskQueue: string,
  request: AttestationRequest,
): Promise<void> {
  await requireCompletion(
    client,
    await sendAttestation(client, taskQueue, request),
  );
}
