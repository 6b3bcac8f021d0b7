import type { Client, WorkflowExecutionInfo } from '@temporalio/client';
import { withDeadline } from '../clients/temporal/client.ts';

export interface Backlog {
  /** Workflows whose events are not yet written. */
  workflows: number;
  oldestStart?: Date;
  oldestId?: string;
}

const CLOSED =
  "('Completed', 'Failed', 'Canceled', 'Terminated', 'ContinuedAsNew', 'TimedOut')";
/**
 * Running or paused. An older server would refuse the word `Paused`, and before
 * 1.27 `CloseTime IS NULL` matches nothing, without an error.
 */
export const IS_OPEN = `ExecutionStatus NOT IN ${CLOSED}`;
export const IS_CLOSED = `ExecutionStatus IN ${CLOSED}`;

const PAGE_SIZE = 1000;
/** Where to look for the oldest, when one page does not hold them all. */
const AGES_MS = [3600_000, 600_000, 150_000, 0];

/** A visibility query for the workflows of one task queue. */
export function onTaskQueue(taskQueue: string, condition: string): string {
  return `TaskQueue = '${taskQueue.replace(/['\\]/g, '\\$&')}' AND ${condition}`;
}

/** Newest first. Temporal allows ten calls a second, each for a page. */
export async function* streamWorkflows(
  client: Client,
  taskQueue: string,
  condition: string,
  pageSize = PAGE_SIZE,
): AsyncGenerator<WorkflowExecutionInfo> {
  const query = onTaskQueue(taskQueue, condition);
  const listed = client.workflow.list({ query, pageSize });
  const workflows = listed[Symbol.asyncIterator]();
  for (;;) {
    const next = await withDeadline(client, () => workflows.next());
    if (next.done) return;
    yield next.value;
  }
}

/** The newest that match. */
export async function listWorkflows(
  client: Client,
  taskQueue: string,
  condition: string,
  limit = Infinity,
): Promise<WorkflowExecutionInfo[]> {
  const found: WorkflowExecutionInfo[] = [];
  const pageSize = Math.min(limit, PAGE_SIZE);
  for await (const run of streamWorkflows(
    client,
    taskQueue,
    condition,
    pageSize,
  ))
    if (found.push(run) >= limit) break;
  return found;
}

/**
 * One call for up to 1,000 workflows, and at most six for more. Lists cannot be
 * sorted, so from 2,000 on the oldest may be older than the one that is returned.
 */
export async function readBacklog(
  client: Client,
  taskQueue: string,
): Promise<Backlog> {
  const open = `WorkflowType = 'recordEvents' AND ${IS_OPEN}`;
  const newest = await listWorkflows(client, taskQueue, open, PAGE_SIZE);
  if (newest.length < PAGE_SIZE) return toBacklog(newest.length, newest);

  const { count } = await withDeadline(client, () =>
    client.workflow.count(onTaskQueue(taskQueue, open)),
  );
  const from = toBacklog(count, newest).oldestStart?.getTime() ?? Date.now();
  for (const ageMs of count >= 2 * PAGE_SIZE ? AGES_MS : [0]) {
    const before = `StartTime <= '${new Date(from - ageMs).toISOString()}'`;
    const condition = `${open} AND ${before}`;
    const older = await listWorkflows(client, taskQueue, condition, PAGE_SIZE);
    if (older.length > 0) return toBacklog(count, older);
  }
  return toBacklog(count, newest);
}

function toBacklog(workflows: number, some: WorkflowExecutionInfo[]): Backlog {
  const [oldest] = some.toSorted((a, b) => +a.startTime - +b.startTime);
  return oldest
    ? { workflows, oldestStart: oldest.startTime, oldestId: oldest.workflowId }
    : { workflows };
}
