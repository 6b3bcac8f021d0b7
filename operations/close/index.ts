// Runs a close. The service's workers run its workflow, and this process runs the steps
// that need the operator's folder, on a task queue that derives from the request. So
// the same command takes a close up again after a crash, and no other can.

import { hash } from 'node:crypto';
import { ApplicationFailure, WorkflowFailedError } from '@temporalio/client';
import { rootCause } from '@temporalio/common';
import { Worker, type NativeConnection } from '@temporalio/worker';
import { asRetryable } from '../../activities/retrying.ts';
import { draftPathOf, requireFree } from '../../audit/archive/draft.ts';
import { withDeadline } from '../../clients/temporal/client.ts';
import { toDataConverter } from '../../clients/temporal/codec.ts';
import {
  findRun,
  listWorkers,
  stateOf,
} from '../../clients/temporal/progress.ts';
import { codeOf, InputError, messageOf } from '../../core/input/errors.ts';
import type { IndexesFor } from '../../ledger/indexes/index.ts';
import type { TemporalSettings } from '../../settings/connections.ts';
import type { WorkerSettings } from '../../settings/service.ts';
import type {
  CloseActivities,
  closeElection,
  CloseResult,
} from '../../workflows/close-election.ts';
import type { Pipeline } from '../drain.ts';
import { findDifferences, findOpenWork, findUnjudged } from './settle.ts';
import { writeArchive, type ArchiveJob } from './write-archive.ts';

export interface CloseJob extends ArchiveJob {
  settings: ArchiveJob['settings'] &
    Pick<WorkerSettings, 'pairing' | 'reconcileMs'>;
  pipeline: Pipeline;
  temporal: TemporalSettings;
  connection: NativeConnection;
  indexesFor: IndexesFor;
  note(text: string): void;
}

const DISK_FAULTS: Record<string, string> = {
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  EFBIG: 'a file is larger than the disk allows',
  EACCES: 'permission denied',
  EROFS: 'the disk is read-only',
  ENOTDIR: 'a part of its path is no folder',
};

/** What another try would not mend ends the close. */
function toFailure(error: unknown, output: string): unknown {
  const fault = DISK_FAULTS[String(codeOf(error))];
  if (!fault && !(error instanceof InputError)) return error;
  return ApplicationFailure.nonRetryable(
    fault ? `cannot write ${output}: ${fault}` : messageOf(error),
  );
}

function makeActivities(job: CloseJob): CloseActivities {
  const { pipeline, board, settings } = job;
  const step = <Args extends unknown[], T>(
    title: string,
    work: (...args: Args) => Promise<T>,
  ) => {
    // After a late heartbeat, the next attempt joins the one that is still at work.
    let running: Promise<T> | undefined;
    const observer = { retry: () => undefined };
    return asRetryable(observer, (...args: Args) => {
      if (!running) job.note(title);
      return (running ??= work(...args).catch((error: unknown) => {
        running = undefined;
        throw toFailure(error, job.output);
      }));
    });
  };
  return {
    settleBoard: step('Waiting for events and verdicts', async () => {
      const open = await findOpenWork(pipeline, board);
      const lastRow = await board.ledger.highestRowId(board.name);
      const patienceMs = settings.pairing.windowMs + settings.reconcileMs;
      const unjudged = findUnjudged(board, lastRow, job.indexesFor, patienceMs);
      return { open: [...open, ...(await unjudged)], lastRow };
    }),
    compareWithKeycloak: step(
      settings.keycloak
        ? 'Comparing with Keycloak'
        : 'Not comparing with Keycloak, since ELECTORAL_LOG_KEYCLOAK_URL is not set',
      async () =>
        settings.keycloak
          ? findDifferences(pipeline, board, settings.keycloak)
          : [],
    ),
    writeArchive: step('Writing and verifying the archive', (settled) =>
      writeArchive(job, settled),
    ),
  };
}

async function startOrJoin(job: CloseJob, commandQueue: string) {
  const { pipeline, board, output, isForced, settings } = job;
  const { client, taskQueue } = pipeline;
  const workflowId = `close-${board.name}`;
  const last = await findRun(client, workflowId);
  const unfinished = stateOf(last) === 'open' ? last?.memo : undefined;
  const isSame = unfinished?.commandQueue === commandQueue;
  if (!isSame) requireFree(output);
  if (unfinished) {
    job.note(
      isSame
        ? 'Going on with the close that was begun'
        : `warning: an unfinished close is given up. If ${draftPathOf(String(unfinished.output))} is still there afterwards, delete it: it names voters`,
    );
  }
  const witnesses = settings.witnesses.map(({ name }) => name);
  if (isSame)
    return client.workflow.getHandle<typeof closeElection>(
      workflowId,
      last?.runId,
    );
  return withDeadline(client, () =>
    client.workflow.start<typeof closeElection>('closeElection', {
      workflowId,
      taskQueue,
      args: [{ board: board.name, output, commandQueue, witnesses, isForced }],
      memo: { commandQueue, output },
      workflowIdConflictPolicy: 'TERMINATE_EXISTING',
      staticSummary: 'Archives this board, and marks it closed',
    }),
  );
}

/** @throws if the close could not be run. One that has stopped says why in its result. */
export async function closeBoard(job: CloseJob): Promise<CloseResult> {
  const { pipeline, temporal, connection, board, output, isForced } = job;
  const { client, taskQueue } = pipeline;
  const workers = await withDeadline(client, () =>
    listWorkers(client, temporal),
  );
  if (workers.length === 0)
    throw new InputError('no worker is running, and `close` needs one');
  const request = hash(
    'sha256',
    JSON.stringify([board.name, output, isForced]),
  );
  const commandQueue = `${taskQueue}-close-${request.slice(0, 16)}`;
  const handle = await startOrJoin(job, commandQueue);
  const worker = await Worker.create({
    connection,
    namespace: temporal.namespace,
    taskQueue: commandQueue,
    activities: makeActivities(job),
    dataConverter: toDataConverter(temporal.payloadKeys),
  });
  return worker.runUntil(handle.result()).catch((error: unknown) => {
    if (!(error instanceof WorkflowFailedError)) throw error;
    throw new Error(
      `the board is not closed: ${rootCause(error.cause) ?? error.message}`,
    );
  });
}
