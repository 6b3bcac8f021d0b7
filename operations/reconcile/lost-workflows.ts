import type { Client, WorkflowExecutionInfo } from '@temporalio/client';
import { LRUCache } from 'lru-cache';
import { findRun } from '../../clients/temporal/progress.ts';
import { CORRELATOR_PREFIX } from '../../clients/temporal/recorder.ts';
import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.ts';
import { listWorkflows } from '../backlog.ts';
import type { Report } from './report.ts';

export interface LostWorkflow {
  workflowId: string;
  runId: string;
  type: string;
  status: string;
  closedAt: number;
  board?: string;
}

/** A run counts as recovered once a workflow with this prefix and its id exists. */
export const RECOVERY_PREFIX = 'recover-';
/** The workflows whose work can be done again from the ledger alone. */
export const VERDICT_WORKFLOWS = ['correlateFailures', 'recordVerdicts'];

const ENDED =
  "ExecutionStatus IN ('Terminated', 'Failed', 'TimedOut', 'Canceled') AND WorkflowType IN ('recordEvents', 'recordVerdicts', 'correlateFailures')";

// By run id, so that a scrape does not ask about every lost run again.
const resets = new LRUCache<string, boolean>({ max: 50_000, ttl: 30_000 });

export function toLostWorkflow(
  run: Omit<WorkflowExecutionInfo, 'raw'>,
): LostWorkflow {
  const { workflowId, runId, type, status, closeTime } = run;
  return {
    workflowId,
    runId,
    type,
    status: status.name,
    closedAt: closeTime?.getTime() ?? Date.now(),
    board: workflowId.startsWith(CORRELATOR_PREFIX)
      ? workflowId.slice(CORRELATOR_PREFIX.length)
      : run.typedSearchAttributes.get(SEARCH_ATTRIBUTES.board),
  };
}

/** Runs that ended without finishing their work, which nothing has made up for. */
export async function findLostWorkflows(
  client: Client,
  taskQueue: string,
  report?: Report,
): Promise<LostWorkflow[]> {
  const list = (condition: string) =>
    listWorkflows(client, taskQueue, condition);
  const ended = (await list(ENDED))
    .map(toLostWorkflow)
    .filter((run) => !isMadeUpFor(run, report));
  if (ended.length === 0) return [];
  const recoveries = await list(`WorkflowId STARTS_WITH '${RECOVERY_PREFIX}'`);
  const recovered = new Set(recoveries.map(({ workflowId }) => workflowId));
  const lost: LostWorkflow[] = [];
  for (const run of ended.reverse()) {
    if (recovered.has(RECOVERY_PREFIX + run.runId)) continue;
    if (!resets.has(run.runId))
      resets.set(run.runId, await wasReset(client, run));
    if (!resets.get(run.runId)) lost.push(run);
  }
  return lost;
}

/** Whether every failure that the run could have held has its row and its verdict. */
export function isMadeUpFor(run: LostWorkflow, report?: Report): boolean {
  if (!report || report.unchecked.events) return false;
  if (!VERDICT_WORKFLOWS.includes(run.type)) return false;
  const isLater = (time = Infinity) => time > run.closedAt;
  const boards = Object.entries(report.boards).filter(
    ([name]) => name === (run.board ?? name),
  );
  return (
    boards.length > 0 &&
    boards.every(
      ([name, { completeAt, unjudged }]) =>
        isLater(completeAt) &&
        isLater(report.waiting.since[name]) &&
        unjudged.every(({ at }) => isLater(at)) &&
        report.gaps.every(({ board, from }) => board !== name || isLater(from)),
    )
  );
}

/** A reset terminates a run, and goes on with its work in another. */
async function wasReset(client: Client, run: LostWorkflow): Promise<boolean> {
  // Only a correlator's id is used again in any other way.
  if (run.type !== 'correlateFailures') {
    const latest = await findRun(client, run.workflowId);
    return latest !== undefined && latest.runId !== run.runId;
  }
  const found = await findRun(client, run.workflowId, run.runId);
  return Boolean(found?.raw.workflowExtendedInfo?.resetRunId);
}
