import type { Client, WorkflowExecutionInfo } from '@temporalio/client';
import { withDeadline } from '../clients/temporal/client.ts';
import { decodePayloads } from '../clients/temporal/payloads.ts';
import { findRun } from '../clients/temporal/progress.ts';
import type { BoardAddress } from '../core/events/delivery.ts';
import { isSameElection } from '../core/events/election-event.ts';
import { SEARCH_ATTRIBUTES } from '../core/events/search-attributes.ts';
import { streamWorkflows } from './backlog.ts';
import type { Pipeline } from './drain.ts';

/** While one of these is open, it holds something that the ledger lacks. */
export const STORING = ['recordEvents', 'recordVerdicts', 'recordCauses'];
/** An incident names a CA, and a self-signed certificate's is the voter. */
export const NAMING_VOTERS = [
  ...STORING,
  'correlateFailures',
  'announceIncident',
];

const BOARD_IN_ID = /^(?:correlate|incident)-([^-]+)/;

/** A namespace may lack our search attributes. Then only the input tells. */
async function boardOf(client: Client, run: WorkflowExecutionInfo) {
  const { workflowId, runId } = run;
  const named =
    BOARD_IN_ID.exec(workflowId)?.[1] ??
    run.typedSearchAttributes.get(SEARCH_ATTRIBUTES.board);
  if (named) return named;
  const { history } = await withDeadline(client, () =>
    client.workflowService.getWorkflowExecutionHistory({
      namespace: client.options.namespace,
      execution: { workflowId, runId },
      maximumPageSize: 1,
    }),
  );
  const started = history?.events?.[0]?.workflowExecutionStartedEventAttributes;
  const [input] = (await decodePayloads(client, started?.input?.payloads)) as [
    (Partial<BoardAddress> & { address?: BoardAddress })?,
  ];
  return input?.board ?? input?.address?.board;
}

/** One board's workflows of these types, as Temporal lists them. */
export async function* findBoardWorkflows(
  { client, taskQueue }: Pipeline,
  board: string,
  types: string[],
  condition?: string,
): AsyncGenerator<WorkflowExecutionInfo> {
  const ofTypes = `WorkflowType IN (${types.map((type) => `'${type}'`).join(', ')})`;
  const query = condition ? `${ofTypes} AND ${condition}` : ofTypes;
  for await (const run of streamWorkflows(client, taskQueue, query)) {
    const owner = await boardOf(client, run).catch(async (error: unknown) => {
      // The list lags behind a deletion.
      if (await findRun(client, run.workflowId, run.runId)) throw error;
    });
    if (owner && isSameElection(owner, board)) yield run;
  }
}
