import type { Client, ScheduleDescription } from '@temporalio/client';
import { describeTemporalError } from '../../clients/temporal/client.ts';
import {
  findRun,
  isUnclaimed,
  listWorkers,
  stateOf,
} from '../../clients/temporal/progress.ts';
import {
  findSchedule,
  type Schedule,
} from '../../clients/temporal/schedules.ts';
import { passing, type Result } from './check.ts';

export const START_WORKER = 'Start a worker, and read its log';

const stopped = (detail: string, fix: string): Result[] => [
  { state: 'failing', detail, fix },
];

/** Whether a schedule runs, and its last run succeeded. Nothing if it does not exist. */
export async function checkSchedule(
  client: Client,
  schedule: Schedule,
): Promise<Result[] | undefined> {
  const found = await findSchedule(client, schedule);
  if (!found) return undefined;
  if (found.state.paused) {
    return stopped(
      `the schedule ${found.scheduleId} is paused`,
      'Unpause it in the Temporal UI',
    );
  }
  const workers = await listWorkers(client, { ...client.options, ...schedule });
  return workers.length > 0
    ? checkLastRun(client, found)
    : stopped('no worker is running', START_WORKER);
}

async function checkLastRun(
  client: Client,
  { info }: ScheduleDescription,
): Promise<Result[]> {
  for (const { action } of info.recentActions.toReversed()) {
    const { workflowId, firstExecutionRunId: runId } = action.workflow;
    const run = await findRun(client, workflowId, runId);
    if (!run) break;
    const at = run.startTime.toISOString();
    if (stateOf(run) === 'completed')
      return passing(`the run of ${at} succeeded`);
    if (stateOf(run) === 'ended') {
      const cause = await client.workflow
        .result(workflowId, runId)
        .then(String, describeTemporalError);
      return [
        { state: 'failing', detail: `the run of ${at} failed: ${cause}` },
      ];
    }
    // Temporal lists a dead worker for minutes.
    const { pendingWorkflowTask, pendingActivities } = run.raw;
    if ([pendingWorkflowTask, ...(pendingActivities ?? [])].some(isUnclaimed)) {
      return stopped(`no worker has taken up the run of ${at}`, START_WORKER);
    }
  }
  return passing('scheduled; no run has ended yet');
}
