import { readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { Client } from '@temporalio/client';
import { historyFromJSON } from '@temporalio/common/proto-utils';
import { Worker } from '@temporalio/worker';
import { InputError, messageOf } from '../core/input/errors.ts';
import { MEBIBYTE, readText } from '../core/input/files.ts';
import type { PayloadKey } from '../settings/connections.ts';
import { IS_CLOSED, IS_OPEN, onTaskQueue } from './backlog.ts';
import { workflowBundle } from '../clients/temporal/bundle.ts';
import { toDataConverter } from '../clients/temporal/codec.ts';

type Histories = AsyncIterable<{ workflowId: string; history: unknown }>;

// Temporal ends a run at 50 MB, which grows by a third as JSON.
const MAX_HISTORY_BYTES = 100 * MEBIBYTE;

async function readHistory(path: string): Promise<unknown> {
  const text = await readText(path, MAX_HISTORY_BYTES);
  try {
    const history = historyFromJSON(JSON.parse(text));
    if (history.events?.[0]?.workflowExecutionStartedEventAttributes) {
      return history;
    }
  } catch {
    // The parser's message would quote the file.
  }
  throw new InputError(`${path} is not a workflow history in JSON`);
}

/** Reads every `.json` file first, so that a bad one fails before any replay. */
export async function historiesInDirectory(
  directory: string,
): Promise<Histories> {
  const names = await readdir(directory).catch((error: unknown) => {
    throw new InputError(`cannot read the folder: ${messageOf(error)}`);
  });
  const paths = names
    .filter((name) => name.endsWith('.json'))
    .sort()
    .map((name) => join(directory, name));
  if (paths.length === 0)
    throw new InputError(`${directory} has no .json files`);
  for (const path of paths) await readHistory(path);
  return (async function* () {
    for (const path of paths) {
      const history = await readHistory(path);
      yield { workflowId: basename(path, '.json'), history };
    }
  })();
}

/** Open workflows first: a deploy can break only those. */
export async function* historiesInNamespace(
  client: Client,
  taskQueue: string,
  maxClosed: number,
): Histories {
  for (const [condition, limit] of [
    [IS_OPEN, Infinity],
    [IS_CLOSED, maxClosed],
  ] as const) {
    const query = onTaskQueue(taskQueue, condition);
    let left = limit;
    for await (const { workflowId, runId } of client.workflow.list({ query })) {
      if (left-- <= 0) break;
      const handle = client.workflow.getHandle(workflowId, runId);
      const history = await handle.fetchHistory();
      // No worker has run it yet, so it has nothing to disagree with.
      if (history.events?.some((e) => e.workflowTaskCompletedEventAttributes)) {
        yield { workflowId, history };
      }
    }
  }
}

export function replayHistories(
  histories: Histories,
  payloadKeys: PayloadKey[],
): AsyncIterable<{ workflowId: string; error?: Error }> {
  return Worker.runReplayHistories(
    {
      workflowBundle: workflowBundle(payloadKeys.length > 0),
      dataConverter: toDataConverter(payloadKeys),
    },
    histories,
  );
}
