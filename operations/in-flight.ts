import type { Client } from '@temporalio/client';
import type { InFlight } from '../board-index/watermark.ts';
import { inspectQueue, withBroker } from '../clients/queue/connection.ts';
import { describeQueue } from '../clients/queue/queue-type.ts';
import {
  describeTemporalError,
  withTemporal,
} from '../clients/temporal/client.ts';
import { pause, withTimeout } from '../core/concurrency/waiting.ts';
import { SEARCH_ATTRIBUTES } from '../core/events/search-attributes.ts';
import type {
  QueueSettings,
  TemporalSettings,
} from '../settings/connections.ts';
import type { PipelineSettings } from '../settings/sources.ts';
import { IS_OPEN, listWorkflows } from './backlog.ts';
import { readReport } from './reconcile/report.ts';

const TIMEOUT_MS = 2_000;
const RECOUNT_MS = 250;
const MAX_LISTED = 1000;

async function countQueued(settings: QueueSettings) {
  const { queue } = settings;
  const counts = await withBroker(settings, async (connection) => {
    const first = await inspectQueue(connection, queue);
    if (!first?.messageCount || !first.consumerCount) return first;
    // A message on its way to the bridge counts for a moment.
    await pause(RECOUNT_MS);
    return inspectQueue(connection, queue);
  });
  // A quorum queue without a leader also counts nothing.
  const isSure = !counts || counts.consumerCount + counts.messageCount > 0;
  return isSure ? counts : describeQueue(settings, queue);
}

async function listOpenGroups(client: Client, { taskQueue }: TemporalSettings) {
  const condition = `WorkflowType = 'recordEvents' AND ${IS_OPEN}`;
  const open = await listWorkflows(client, taskQueue, condition, MAX_LISTED);
  const groups = open.map((run) => ({
    board: run.typedSearchAttributes.get(SEARCH_ATTRIBUTES.board),
    since: run.startTime.getTime(),
    isLost: false,
  }));
  return { groups, isAll: open.length < MAX_LISTED };
}

/**
 * Asks each server that is set, in the order in which events pass them. It never
 * rejects. Without a `client`, it connects to Temporal itself.
 */
export async function readInFlight(
  { queue, temporal }: PipelineSettings,
  client?: Client,
): Promise<InFlight> {
  const at = Date.now();
  let unreachable: string | undefined;
  const ask = <T>(server: string, question: Promise<T>) =>
    withTimeout(question, TIMEOUT_MS, 'no answer').catch((error: unknown) => {
      unreachable ??= `${server} cannot be asked what waits there (${describeTemporalError(error)})`;
    });
  const [counts, report] =
    (queue &&
      (await ask(
        'RabbitMQ',
        // The reconciliation's own failure has a check of its own.
        Promise.all([countQueued(queue), readReport(queue).catch(() => {})]),
      ))) ??
    [];
  const open =
    temporal &&
    (await ask(
      'Temporal',
      client
        ? listOpenGroups(client, temporal)
        : withTemporal(temporal, (own) => listOpenGroups(own, temporal)),
    ));
  if (open?.isAll === false) {
    unreachable ??= `${MAX_LISTED} or more workflows wait in Temporal`;
  }
  const queued = counts?.messageCount ?? 0;
  const lost = (report?.gaps ?? []).map(({ board, from }) => ({
    board,
    since: from,
    isLost: true,
  }));
  // The journal's account is older than Temporal's own.
  const journalled = Object.entries(report?.waiting.since ?? {}).map(
    ([board, since]) => ({ board, since, isLost: false }),
  );
  return {
    at,
    unreachable,
    queued,
    isDraining: queued > 0 && Boolean(counts?.consumerCount),
    groups: [...(open?.groups ?? journalled), ...lost],
  };
}
