import { setFlagsFromString } from 'node:v8';
import { Worker } from '@temporalio/worker';
import { makeActivities } from '../activities/index.ts';
import { createOutsideWorker } from './outside-worker.ts';
import { checkpointActivities } from './checkpoints.ts';
import { openCaBundles } from './ca-bundles.ts';
import { toEnvelope } from '../clients/queue/envelope.ts';
import { workflowBundle } from '../clients/temporal/bundle.ts';
import { toDataConverter } from '../clients/temporal/codec.ts';
import type { WorkerParts } from './parts.ts';
import { makeWriters } from '../clients/board-writers.ts';

export async function createWorker(
  parts: WorkerParts,
): Promise<Pick<Worker, 'runUntil'>> {
  const { service, settings, recorder, ledger, lookups, metrics } = parts;
  const { namespace, taskQueue, payloadKeys } = service.temporal;
  const writerFor = makeWriters(
    ledger,
    settings,
    () => metrics.conflicts.inc(),
    {
      slug: service.slug,
      logger: parts.logger,
      indexesFor: parts.indexesFor,
      onSeal: parts.onSeal,
      onRows: parts.onRows,
    },
  );

  const activities = makeActivities({
    wording: settings.wording,
    unknownEventMs: settings.unknownEventMs,
    pairMemoryMs: settings.pairing.memoryMs,
    lookups,
    bundles: await openCaBundles(
      settings.bundles,
      parts.observations,
      parts.logger,
    ),
    observer: metrics,
    standings: parts.standings,
    writerFor(board) {
      parts.onWrite();
      return writerFor(board);
    },
    signalCorrelator: (address, failures) =>
      recorder.signalCorrelator(address, failures, settings.pairing),
    park: (rejected) =>
      parts.deadLetters.park(
        rejected.map(
          ({ delivery: { id, content, receivedAt }, rejection }) => ({
            ...toEnvelope(id, content),
            receivedAt,
            rejection,
          }),
        ),
      ),
  });

  const outside = await createOutsideWorker(parts, writerFor);
  // For the workflows' thread, which starts now. It keeps little, and would take 24 MB more.
  setFlagsFromString('--max-semi-space-size=4');
  const main = await Worker.create({
    connection: parts.connection,
    namespace,
    taskQueue,
    activities: { ...activities, ...checkpointActivities(parts, writerFor) },
    workflowBundle: workflowBundle(payloadKeys.length > 0),
    dataConverter: toDataConverter(payloadKeys),
    // These bound the memory: each holds a whole group.
    maxCachedWorkflows: 64,
    maxConcurrentWorkflowTaskExecutions: 16,
    maxConcurrentActivityTaskExecutions: 48,
    // How long a dead worker's cached workflows wait for it.
    stickyQueueScheduleToStartTimeout: '5 seconds',
    shutdownGraceTime: '10 seconds',
    shutdownForceTime: '15 seconds',
  });
  return { runUntil: (work) => main.runUntil(() => outside.runUntil(work)) };
}
