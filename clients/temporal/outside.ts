// Starts the workflows that act on the outside. Their ids make each happen
// once, however many workers ask.

import type { Client } from '@temporalio/client';
import type {
  announceIncident,
  cosignCheckpoint,
} from '../../workflows/index.ts';
import type { IncidentChange } from '../../workflows/announce-incident.ts';
import type { CaCheckResult } from '../../workflows/watch-authorities.ts';
import { withDeadline } from './client.ts';

/** How long after its last change an incident can reopen under a new message id. */
const INCIDENT_MEMORY_MS = 7 * 24 * 3600_000;

/** A board's name has no hyphen. */
export const COSIGN_ID = /^cosign-([^-]+)-(.+)$/;

export async function requestCosignature(
  client: Client,
  taskQueue: string,
  board: string,
  witness: string,
): Promise<void> {
  await withDeadline(client, () =>
    client.workflow.start<typeof cosignCheckpoint>('cosignCheckpoint', {
      workflowId: `cosign-${board}-${witness}`,
      taskQueue,
      args: [board, witness],
      workflowIdConflictPolicy: 'USE_EXISTING',
      staticSummary: "Has a witness cosign this board's latest checkpoint",
    }),
  );
}

export async function reportIncidentChange(
  client: Client,
  taskQueue: string,
  { start }: { start: number | string },
  change: IncidentChange,
): Promise<void> {
  // The kind that it began as. A CA's incident can widen into a surge.
  const [kind] = change.incident.id.split('-');
  await withDeadline(client, () =>
    client.workflow.signalWithStart<typeof announceIncident, [IncidentChange]>(
      'announceIncident',
      {
        // Not the incident's id: that hashes a CA's name, which can be a voter's.
        workflowId: `incident-${change.incident.board}-${kind}-${start}`,
        taskQueue,
        args: [INCIDENT_MEMORY_MS],
        signal: 'reportChange',
        signalArgs: [change],
        staticSummary: "Posts an incident's changes to the webhook",
      },
    ),
  );
}

/** A fault of a CA or a CRL takes the way of an incident to the webhook, under events of its own. */
export function reportWarning(
  client: Client,
  taskQueue: string,
  event: 'warning' | 'cleared',
  checkResult: CaCheckResult,
): Promise<void> {
  const { id, board, detail: summary, fix = null, crlDueAt } = checkResult;
  const lines =
    event === 'warning'
      ? [`Warning on board ${board}`, summary, fix]
      : [`Cleared on board ${board}`, summary];
  const incident = {
    board,
    id,
    summary,
    fix,
    crl_due_at: crlDueAt ? new Date(crlDueAt).toJSON() : null,
  };
  const change = { event, asOf: Date.now(), text: lines.join('\n'), incident };
  return reportIncidentChange(
    client,
    taskQueue,
    { start: id.split('-')[1] ?? '' },
    change,
  );
}
