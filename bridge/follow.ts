import type { Client } from '@temporalio/client';
import { isStuck, waitForCompletion } from '../clients/temporal/progress.ts';
import { pause, whenAborted } from '../core/concurrency/waiting.ts';

const FIRST_CHECK_MS = 1_000;
const MAX_CHECK_INTERVAL_MS = 4_000;
// A stuck board gathers this long, so an outage makes few, large workflows.
const STUCK_GATHERING_MS = 4_000;

/**
 * Resolves when the workflow closes, or a little after it gets stuck. It says
 * whether the workflow was seen to complete.
 */
export async function follow(
  client: Client,
  workflowId: string,
  onStuck: () => void,
): Promise<boolean> {
  const done = new AbortController();
  const { signal } = done;
  const startedAt = Date.now();
  let completed = false;
  void waitForCompletion(client, workflowId, signal).then((result) => {
    completed = result;
    done.abort();
  });

  for (let waitMs = FIRST_CHECK_MS; ; waitMs *= 2) {
    await pause(Math.min(waitMs, MAX_CHECK_INTERVAL_MS), signal);
    if (signal.aborted) return completed;
    const stuck = await Promise.race([
      isStuck(client, workflowId, Date.now() - startedAt).catch(() => true),
      whenAborted(signal),
    ]);
    if (stuck) break;
  }
  onStuck();
  await pause(STUCK_GATHERING_MS, signal);
  done.abort();
  return completed;
}
