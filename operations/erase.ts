// Removes a board's personal data from Temporal. It keeps true that no
// workflow is removed while it holds something that the ledger lacks.

import { withDeadline } from '../clients/temporal/client.ts';
import { findRun, stateOf } from '../clients/temporal/progress.ts';
import { pause } from '../core/concurrency/waiting.ts';
import { codeOf } from '../core/input/errors.ts';
import {
  findBoardWorkflows,
  NAMING_VOTERS,
  STORING,
} from './board-workflows.ts';
import type { Pipeline } from './drain.ts';

const DELETIONS_AT_ONCE = 16;
const POLL_MS = 1_000;
/** Temporal deletes in the background, once a workflow's last tasks are done. */
const STALL_MS = 5 * 60_000;
const NOT_FOUND = 5;

/** Calls `visit` for each of the board's workflows, some at a time, and counts them. */
export async function visitWorkflows(
  pipeline: Pipeline,
  board: string,
  visit?: (run: {
    workflowId: string;
    runId: string;
    type: string;
  }) => Promise<void>,
): Promise<number> {
  const runs = findBoardWorkflows(pipeline, board, NAMING_VOTERS);
  let count = 0;
  const take = async () => {
    for await (const run of runs) {
      count++;
      await visit?.(run);
    }
  };
  await Promise.all(Array.from({ length: DELETIONS_AT_ONCE }, take));
  return count;
}

/** Resolves once Temporal lists none of them. An idle correlator or incident is ended too. */
export async function eraseWorkflows(
  pipeline: Pipeline,
  board: string,
  onProgress: (left: number) => void,
): Promise<void> {
  const { client } = pipeline;
  const asked = new Set<string>();
  let least = { left: Infinity, at: Date.now() };
  for (;;) {
    const left = await visitWorkflows(pipeline, board, async (run) => {
      const { workflowId, runId, type } = run;
      if (asked.has(runId)) return;
      const found = await findRun(client, workflowId, runId);
      // An event that has just come. The next round takes it.
      if (STORING.includes(type) && stateOf(found) === 'open') return;
      await withDeadline(client, () =>
        client.workflowService.deleteWorkflowExecution({
          namespace: client.options.namespace,
          workflowExecution: { workflowId, runId },
        }),
      ).catch((error: unknown) => {
        if (codeOf(error) !== NOT_FOUND) throw error;
      });
      asked.add(runId);
    });
    onProgress(left);
    if (left === 0) return;
    if (left < least.left) least = { left, at: Date.now() };
    if (Date.now() - least.at > STALL_MS) {
      throw new Error(
        `Temporal still has ${left} workflows of the board: run \`erase\` again later`,
      );
    }
    await pause(POLL_MS);
  }
}
