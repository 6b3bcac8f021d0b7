import { LRUCache } from 'lru-cache';
import { withDeadline } from '../../clients/temporal/client.ts';
import { findRun, stateOf } from '../../clients/temporal/progress.ts';
import { findSchedule } from '../../clients/temporal/schedules.ts';
import type { CaCheckResult } from '../../workflows/watch-authorities.ts';
import {
  passing,
  unchecked,
  type Check,
  type Evidence,
  type Result,
} from './check.ts';
import { checkSchedule } from './schedule.ts';

// A run's result never changes, and every page and scrape asks for it.
const results = new LRUCache<string, CaCheckResult[]>({ max: 10 });

async function readLastResult({ client, taskQueue }: Evidence) {
  const schedule = await findSchedule(client(), {
    name: 'authorities',
    taskQueue,
  });
  for (const { action } of schedule?.info.recentActions.toReversed() ?? []) {
    const { workflowId, firstExecutionRunId: runId } = action.workflow;
    if (!results.has(runId)) {
      const run = await findRun(client(), workflowId, runId);
      if (!run || stateOf(run) !== 'completed') continue;
      results.set(
        runId,
        await withDeadline(client(), () =>
          client().workflow.result<() => Promise<CaCheckResult[]>>(
            workflowId,
            runId,
          ),
        ),
      );
    }
    return results.get(runId);
  }
  return undefined;
}

/** What the schedule last saw of each board's CAs, CRLs and responders. */
export const authorities: Check = {
  id: 'authorities',
  name: 'CAs and CRLs',
  reads: 'temporal',
  fix: 'Run `electoral-log preflight`',
  async run(evidence) {
    const { client, taskQueue } = evidence;
    const [scheduled] =
      (await checkSchedule(client(), { name: 'authorities', taskQueue })) ?? [];
    if (!scheduled)
      return [
        unchecked(
          'no schedule watches them',
          'Set ELECTORAL_LOG_KEYCLOAK_URL and its client, and a CA bundle',
        ),
      ];
    const checkResults = await readLastResult(evidence);
    const lines = (checkResults ?? [])
      .filter(({ state, crlDueAt }) => state !== 'ok' || crlDueAt)
      .map(({ board, state, detail, fix, crlDueAt }): Result => ({
        board,
        ...(state === 'unwatched' ? unchecked(detail) : { state }),
        detail: `${board}: ${detail}`,
        fix,
        since: crlDueAt,
      }));
    if (scheduled.state !== 'ok')
      return [{ ...scheduled, state: 'unchecked' }, ...lines];
    if (!checkResults)
      return [unchecked('no run has ended yet', 'Wait a minute')];
    return lines.length > 0
      ? lines
      : passing(`none is at fault: ${scheduled.detail}`);
  },
};
