import type { Client } from '@temporalio/client';
import type { watchFeeders } from '../../workflows/index.ts';
import type { Feeder, FeederReport } from '../../workflows/watch-feeders.ts';
import { withDeadline } from './client.ts';
import { findRun, isUnclaimed, stateOf } from './progress.ts';

export const toFeedersId = (taskQueue: string) => `${taskQueue}-feeders`;

export async function reportFeeder(
  client: Client,
  taskQueue: string,
  report: FeederReport,
): Promise<void> {
  await withDeadline(client, () =>
    client.workflow.signalWithStart<typeof watchFeeders, [FeederReport]>(
      'watchFeeders',
      {
        workflowId: toFeedersId(taskQueue),
        taskQueue,
        args: [],
        signal: 'reportFeeder',
        signalArgs: [report],
        staticSummary: 'Keeps the last report of each keycloak-log',
      },
    ),
  );
}

export async function readFeeders(
  client: Client,
  taskQueue: string,
): Promise<Feeder[]> {
  const run = await findRun(client, toFeedersId(taskQueue));
  if (!run || stateOf(run) !== 'open') return [];
  if (isUnclaimed(run.raw.pendingWorkflowTask)) {
    throw new Error("no worker reads the feeders' reports");
  }
  return (run.memo?.feeders ?? []) as Feeder[];
}
