// What Temporal knows of one workflow. Nothing here uses the visibility store,
// which lags, is rate-limited, and can be down while workflows still run.

import {
  WorkflowNotFoundError,
  type Client,
  type WorkflowExecutionDescription,
} from '@temporalio/client';
import proto from '@temporalio/proto';
import { getTimings } from '../../core/concurrency/timings.ts';
import { pause } from '../../core/concurrency/waiting.ts';
import { withDeadline } from './client.ts';

/** `ended` is without completing, and `gone` is unknown to Temporal. */
export type WorkflowState = 'open' | 'completed' | 'ended' | 'gone';

// Only a deadline ends a long poll, and a namespace allows 1,200 at a time.
const POLL_MS = 3_000;
const MIN_POLL_MS = 250;
// A workflow that no worker has picked up for this long has none.
const UNCLAIMED_MS = 5_000;
const OVERDUE_MS = 120_000;

/** An idle worker polls once a minute. */
const SILENCE_SECONDS = 90;

const { TASK_QUEUE_TYPE_ACTIVITY, TASK_QUEUE_TYPE_WORKFLOW } =
  proto.temporal.api.enums.v1.TaskQueueType;
const { HISTORY_EVENT_FILTER_TYPE_CLOSE_EVENT } =
  proto.temporal.api.enums.v1.HistoryEventFilterType;

/** The run, by default the latest, or nothing if Temporal does not have it. */
export async function findRun(
  client: Client,
  workflowId: string,
  runId?: string,
): Promise<WorkflowExecutionDescription | undefined> {
  const handle = client.workflow.getHandle(workflowId, runId);
  try {
    return await withDeadline(client, () => handle.describe());
  } catch (error) {
    if (error instanceof WorkflowNotFoundError) return undefined;
    throw error;
  }
}

export function stateOf(run?: WorkflowExecutionDescription): WorkflowState {
  if (!run) return 'gone';
  if (run.status.name === 'COMPLETED') return 'completed';
  // Not by its close time, which some servers give a paused workflow.
  return ['RUNNING', 'PAUSED'].includes(run.status.name) ? 'open' : 'ended';
}

/** Server 1.31.0 calls a workflow running if a pause came during one of its tasks. */
export function isPaused({
  status,
  raw,
}: WorkflowExecutionDescription): boolean {
  return (
    status.name === 'PAUSED' || Boolean(raw.workflowExtendedInfo?.pauseInfo)
  );
}

/** Rejects unless the namespace exists, and the database of its workflows answers. */
export async function probeTemporal(client: Client): Promise<void> {
  await findRun(client, 'electoral-log-probe');
}

/** The identities of the workers that have polled a task queue lately. */
export async function listWorkers(
  { workflowService }: Pick<Client, 'workflowService'>,
  { namespace, taskQueue: name }: { namespace: string; taskQueue: string },
): Promise<string[]> {
  const queues = await Promise.all(
    [TASK_QUEUE_TYPE_ACTIVITY, TASK_QUEUE_TYPE_WORKFLOW].map((taskQueueType) =>
      workflowService.describeTaskQueue({
        namespace,
        taskQueue: { name },
        taskQueueType,
      }),
    ),
  );
  const since = Date.now() / 1000 - SILENCE_SECONDS;
  return queues
    .flatMap(({ pollers }) => pollers)
    .filter(({ lastAccessTime }) => Number(lastAccessTime?.seconds) > since)
    .map(({ identity }) => identity ?? '');
}

/** False if the workflow ends in another way, cannot be followed, or `signal` aborts. */
export async function waitForCompletion(
  client: Client,
  workflowId: string,
  signal: AbortSignal,
): Promise<boolean> {
  const poll = () =>
    client.workflowService.getWorkflowExecutionHistory({
      namespace: client.options.namespace,
      execution: { workflowId },
      waitNewEvent: true,
      historyEventFilterType: HISTORY_EVENT_FILTER_TYPE_CLOSE_EVENT,
    });
  while (!signal.aborted) {
    const startedAt = Date.now();
    try {
      const [last] =
        (await withDeadline(client, poll, POLL_MS)).history?.events ?? [];
      if (last) return Boolean(last.workflowExecutionCompletedEventAttributes);
    } catch {
      // A server may let the deadline pass in place of an empty answer.
      if (Date.now() < startedAt + POLL_MS - MIN_POLL_MS) return false;
    }
    await pause(Math.max(0, startedAt + MIN_POLL_MS - Date.now()), signal);
  }
  return false;
}

/** A slow workflow is not stuck: only one that retries, is paused, or has no worker. */
export async function isStuck(
  client: Client,
  workflowId: string,
  ageMs: number,
): Promise<boolean> {
  if (ageMs > OVERDUE_MS) return true;
  const run = await findRun(client, workflowId);
  if (!run || isPaused(run)) return true;
  const { pendingWorkflowTask, pendingActivities } = run.raw;
  return (
    [pendingWorkflowTask, ...(pendingActivities ?? [])].some(
      (task) => (task?.attempt ?? 0) > 1,
    ) ||
    (run.historyLength <= 2 && ageMs > UNCLAIMED_MS)
  );
}

/** The state of a workflow task and of an activity alike. */
const SCHEDULED = 1;

/** Whether a pending task has waited so long that it has no worker. */
export function isUnclaimed(
  task?: {
    state?: number | null;
    scheduledTime?: { seconds?: unknown } | null;
  } | null,
): boolean {
  const waitedMs = Date.now() - 1000 * Number(task?.scheduledTime?.seconds);
  return task?.state === SCHEDULED && waitedMs > getTimings().unclaimedTaskMs;
}

const WORKER_TIMEOUT_MS = 60_000;

/** For a command that has handed work to the workers, and goes on from its result. */
export async function requireCompletion(
  client: Client,
  workflowId: string,
): Promise<void> {
  const patience = AbortSignal.timeout(WORKER_TIMEOUT_MS);
  if (await waitForCompletion(client, workflowId, patience)) return;
  throw new Error(`no worker has completed ${workflowId} yet`);
}
