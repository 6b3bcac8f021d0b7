// Whether every accepted event is stored and judged, by a reconciliation's report.

import {
  describeGaps,
  describeUnjudged,
  gapToJson,
} from '../reconcile/describe.ts';
import { overdueRowsOf, type Part, type Report } from '../reconcile/report.ts';
import { REPAIR_AND_REPEAT, type Check, type Result } from './check.ts';

type Fault = Omit<Result, 'state'>;

/** The check of one part of the report. It passes only if that part was read to its end. */
export function ofPart(
  part: Part,
  name: string,
  fix: string,
  judge: (report: Report) => Fault[] | string,
): Check {
  const run: Check['run'] = async (evidence) => {
    const report = await evidence.report();
    const [found, cause] = [judge(report), report.unchecked[part]];
    if (typeof found === 'string' && !cause)
      return [{ state: 'ok', detail: found }];
    const faults = typeof found === 'string' ? [] : found;
    const results = faults.map((fault): Result => ({
      ...fault,
      state: 'failing',
    }));
    if (!cause) return results;
    return results.concat({
      check: 'reconciliation',
      state: 'unchecked',
      detail: `${part} not checked: ${cause}`,
      fix: REPAIR_AND_REPEAT,
      records: [{ kind: 'unchecked', part, cause }],
    });
  };
  return { id: part, name, reads: 'report', fix, run };
}

export const acceptedEvents = ofPart(
  'events',
  'accepted events',
  'Run `electoral-log recover`. For events that it cannot bring back, see docs/reconciliation.md',
  ({ gaps, waiting }) =>
    gaps.length === 0
      ? `none that reached the queue is lost; ${waiting.events} wait in Temporal`
      : [...Map.groupBy(gaps, (gap) => gap.board)].map(([board, own]) => ({
          board,
          detail: describeGaps(board, own),
          count: own.reduce((sum, { events }) => sum + events, 0),
          records: own.map((gap) => ({ kind: 'gap', ...gapToJson(gap) })),
        })),
);

export const verdicts = ofPart(
  'verdicts',
  'verdicts',
  'Their correlator is stalled, was deleted or terminated, or no worker stores its verdicts. With a worker running: `electoral-log recover`',
  (report) => {
    const overdue = overdueRowsOf(report).map(([board, rows]) => ({
      board,
      detail: describeUnjudged(board, rows),
      count: rows.length,
      records: [{ kind: 'unjudged', board, rows: rows.length }],
    }));
    if (overdue.length > 0) return overdue;
    const boards = Object.values(report.boards);
    const young = boards.flatMap(({ unjudged }) => unjudged).length;
    return `${young > 0 ? `${young} are not yet due` : 'none is missing'}; boards read: ${boards.length}`;
  },
);

export const stalledWorkflows = ofPart(
  'workflows',
  'stalled workflows',
  'Give the workers back the payload key or the release that they had. If that is gone, `electoral-log recover` judges failed logins from the ledger',
  ({ stalled }) =>
    stalled.length === 0
      ? 'none'
      : [...Map.groupBy(stalled, (run) => run.cause)].map(([cause, alike]) => ({
          detail: `${alike.length}, such as ${alike[0]?.workflowId}: ${cause}`,
          ...(alike[0]?.isPaused && { fix: 'Unpause them in the Temporal UI' }),
          count: alike.length,
          records: alike.map(({ workflowId, runId, type }) => ({
            kind: 'stalled',
            workflow_id: workflowId,
            run_id: runId,
            type,
            cause,
          })),
        })),
);

/** Only whether the report can be kept in its queue. */
export const storedReport = ofPart(
  'report',
  'reconciliation',
  REPAIR_AND_REPEAT,
  () => [],
);
