import type {
  Client,
  WorkflowExecutionDescription as Run,
  WorkflowExecutionInfo,
} from '@temporalio/client';
import proto, { type temporal } from '@temporalio/proto';
import { withDeadline } from '../../clients/temporal/client.ts';
import { findRun, isPaused, stateOf } from '../../clients/temporal/progress.ts';
import { describeFailure } from '../../clients/temporal/payloads.ts';
import { IS_OPEN, listWorkflows } from '../backlog.ts';
import { AFTER_FORK, FORK } from '../../workflows/outside.ts';
import type { OutsideCall, Report } from './report.ts';

type HistoryEvent = temporal.api.history.v1.IHistoryEvent;

const OUTSIDE = ['cosignCheckpoint', 'announceIncident'];
const QUERY_MS = 1_000;
const quoted = (types: string[]) => `'${types.join("', '")}'`;

// An outage leaves thousands open. Those of a group also show as backlog, and
// those of verdicts as unjudged rows, so a sample is enough to name the cause.
const SAMPLES = [
  ["WorkflowType = 'correlateFailures'", 200],
  [`WorkflowType IN (${quoted(OUTSIDE)})`, 1000],
  [`WorkflowType NOT IN (${quoted(['correlateFailures', ...OUTSIDE])})`, 50],
] as const;
const MAX_HISTORY_PAGES = 20;

const Cause = proto.temporal.api.enums.v1.WorkflowTaskFailedCause;
// The server fails a task for these in normal work, and the next one passes.
const HARMLESS_CAUSES = [
  Cause.WORKFLOW_TASK_FAILED_CAUSE_UNHANDLED_COMMAND,
  Cause.WORKFLOW_TASK_FAILED_CAUSE_RESET_WORKFLOW,
  Cause.WORKFLOW_TASK_FAILED_CAUSE_RESET_STICKY_TASK_QUEUE,
  Cause.WORKFLOW_TASK_FAILED_CAUSE_FORCE_CLOSE_COMMAND,
  Cause.WORKFLOW_TASK_FAILED_CAUSE_FAILOVER_CLOSE_COMMAND,
];

/** Finds those that are paused or whose tasks keep failing, and the unfinished calls to the outside. */
export async function examineOpenWorkflows(client: Client, taskQueue: string) {
  const found: Pick<Report, 'stalled' | 'calls'> = { stalled: [], calls: [] };
  for (const [types, limit] of SAMPLES) {
    const condition = `${IS_OPEN} AND ${types}`;
    const open = await listWorkflows(client, taskQueue, condition, limit);
    for (const { workflowId, runId, type } of open) {
      const run = await findRun(client, workflowId, runId);
      if (!run || stateOf(run) !== 'open') continue;
      const stall = await findStall(client, run);
      if (stall) found.stalled.push({ workflowId, runId, type, ...stall });
      if (OUTSIDE.includes(type))
        found.calls.push(...(await readCall(client, run)));
    }
  }
  return found;
}

async function readCall(client: Client, run: Run): Promise<OutsideCall[]> {
  const { workflowId, runId, type, raw } = run;
  const [activity] = raw.pendingActivities ?? [];
  if (!activity) return [];
  const { activityId, lastFailure } = activity;
  // A query needs a worker. Without one, the call in hand is all that is known.
  const ask = () =>
    client.workflow.getHandle(workflowId, runId).query<number>('countPending');
  const pending =
    type === 'announceIncident'
      ? await withDeadline(client, ask, QUERY_MS).catch(() => 1)
      : 1;
  const cause = await describeFailure(client, lastFailure);
  const isForkNow = lastFailure?.applicationFailureInfo?.type === FORK;
  const hasRefusedFork = activityId === AFTER_FORK;
  return [{ workflowId, type, cause, hasRefusedFork, isForkNow, pending }];
}

type RunIds = Pick<WorkflowExecutionInfo, 'workflowId' | 'runId'>;

async function findStall(client: Client, run: Run) {
  const ids = { workflowId: run.workflowId, runId: run.runId };
  const { pendingActivities, pendingWorkflowTask } = run.raw;
  if (isPaused(run)) return { isPaused: true, cause: 'it is paused' };
  if (pendingActivities?.some(({ paused }) => paused)) {
    return { isPaused: true, cause: 'its activity is paused' };
  }
  if (!pendingWorkflowTask) return undefined;
  // Not the count of attempts, which every new signal sets back.
  const outcome = await lastTaskOutcome(client, ids);
  const { cause, failure } = outcome?.workflowTaskFailedEventAttributes ?? {};
  if (!cause || HARMLESS_CAUSES.includes(cause)) return undefined;
  const text = (await describeFailure(client, failure)) ?? Cause[cause];
  return { isPaused: false, cause: `its tasks fail: ${text}` };
}

async function lastTaskOutcome(
  client: Client,
  execution: RunIds,
): Promise<HistoryEvent | undefined> {
  let nextPageToken: Uint8Array | undefined;
  for (let pages = 0; pages < MAX_HISTORY_PAGES; pages++) {
    const page = await withDeadline(client, () =>
      client.workflowService.getWorkflowExecutionHistoryReverse({
        namespace: client.options.namespace,
        execution,
        maximumPageSize: 2 ** (pages + 1),
        nextPageToken,
      }),
    );
    const outcome = page.history?.events?.find(
      (event) =>
        event.workflowTaskCompletedEventAttributes ??
        event.workflowTaskFailedEventAttributes,
    );
    if (outcome || page.nextPageToken.length === 0) return outcome;
    ({ nextPageToken } = page);
  }
  return undefined;
}
