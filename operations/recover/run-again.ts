import {
  WorkflowExecutionAlreadyStartedError,
  type Client,
} from '@temporalio/client';
import { unpack } from '../../activities/packing.ts';
import { withDeadline } from '../../clients/temporal/client.ts';
import { decodePayloads } from '../../clients/temporal/payloads.ts';
import { Recorder } from '../../clients/temporal/recorder.ts';
import type { FailureReport } from '../../core/events/correlator.ts';
import type { DeliveryGroup } from '../../core/events/delivery.ts';
import {
  parseQueueMessage,
  publicTypeOf,
} from '../../core/events/queue-message.ts';
import type { CorrelatorInput } from '../../workflows/correlate-failures.ts';
import {
  RECOVERY_PREFIX,
  type LostWorkflow,
} from '../reconcile/lost-workflows.ts';

const FAILURES_PER_SIGNAL = 500;
const HISTORY_TIMEOUT_MS = 60_000;

export async function readInputs(
  client: Client,
  { workflowId, runId }: Pick<LostWorkflow, 'workflowId' | 'runId'>,
) {
  const handle = client.workflow.getHandle(workflowId, runId);
  const { events } = await withDeadline(
    client,
    () => handle.fetchHistory(),
    HISTORY_TIMEOUT_MS,
  );
  const args = await decodePayloads(
    client,
    events?.[0]?.workflowExecutionStartedEventAttributes?.input?.payloads,
  );
  const signals: unknown[] = [];
  for (const event of events ?? []) {
    const signal = event.workflowExecutionSignaledEventAttributes;
    if (signal?.signalName !== 'reportFailures') continue;
    signals.push(...(await decodePayloads(client, signal.input?.payloads)));
  }
  return { args, reports: signals as FailureReport[] };
}

/** Runs a lost workflow's input again. The ledger skips what it already has. */
export async function recoverWorkflow(
  client: Client,
  taskQueue: string,
  lost: LostWorkflow,
): Promise<string> {
  const workflowId = RECOVERY_PREFIX + lost.runId;
  const recorder = new Recorder({ client, taskQueue });
  const { args, reports } = await readInputs(client, lost);

  if (lost.type === 'recordEvents') {
    const group = { ...(args[0] as DeliveryGroup), after: undefined };
    const eventTypes = (await unpack(group.deliveries)).map(({ content }) =>
      publicTypeOf(parseQueueMessage(content)),
    );
    await recorder.start({ workflowId, group, eventTypes });
    return workflowId;
  }
  if (lost.type === 'correlateFailures') {
    args[0] = await resignal(recorder, args[0] as CorrelatorInput, reports);
  }
  await client.workflow
    .start(lost.type, {
      workflowId,
      taskQueue,
      args,
      workflowIdReusePolicy: 'REJECT_DUPLICATE',
    })
    .catch((error: unknown) => {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    });
  return workflowId;
}

/**
 * Hands a lost correlator's events to the board's current one. Returns the
 * input of a run that ends at once, and so only marks the recovery.
 */
async function resignal(
  recorder: Recorder,
  { address, times, state, inbox = [] }: CorrelatorInput,
  reports: FailureReport[],
): Promise<CorrelatorInput> {
  const held = [...(state?.standing ?? []), ...(state?.open ?? [])];
  const failures = [
    ...held.map(({ failure }) => failure),
    ...inbox,
    ...reports.flatMap((report) => report.failures),
  ];
  while (failures.length > 0) {
    const some = failures.splice(0, FAILURES_PER_SIGNAL);
    await recorder.signalCorrelator(address, some, times);
  }
  return { address, times: { ...times, memoryMs: 0 } };
}
