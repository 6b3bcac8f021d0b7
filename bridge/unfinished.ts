// The groups that the bridge acknowledges although their workflows have not
// completed, as in a ledger outage. Temporal then has the only whole copy.
//
// It keeps true that:
// - such a group is in the journal before it is acknowledged, so its loss can
//   always be reported;
// - as many of them as fit a fixed budget stay in memory, and are started again
//   if Temporal forgets them.

import type { Client } from '@temporalio/client';
import type { Logger } from '../clients/logger.ts';
import { JournalWriter } from '../clients/queue/journal.ts';
import { describeTemporalError } from '../clients/temporal/client.ts';
import { findRun, stateOf } from '../clients/temporal/progress.ts';
import type { Recorder, Recording } from '../clients/temporal/recorder.ts';
import {
  pause,
  retryWithBackoff,
  whenAborted,
} from '../core/concurrency/waiting.ts';
import { messageOf } from '../core/input/errors.ts';
import type { QueueSettings } from '../settings/connections.ts';
import type { JournalledRecording } from './recording.ts';

export interface UnfinishedOptions {
  queue: QueueSettings;
  client: Client;
  recorder: Recorder;
  logger: Logger;
  maxKeptBytes?: number;
}

interface Kept {
  recording: Recording;
  bytes: number;
  /** Aborts when the workflow has completed. */
  completion: AbortController;
}

const MAX_KEPT_BYTES = 32 * 1024 * 1024;
// What a group costs beside its text, so that small ones are bounded too.
const OVERHEAD_BYTES = 4096;
const CHECK_INTERVAL_MS = 2_000;
const OPEN_PER_CHECK = 20;

export class UnfinishedGroups {
  /** In the order of their next check. */
  private readonly kept = new Set<Kept>();
  private keptBytes = 0;
  private readonly journal: JournalWriter;

  constructor(private readonly options: UnfinishedOptions) {
    this.journal = new JournalWriter(options.queue);
  }

  /** Resolves once the group may be acknowledged. */
  async keep(
    { entry, ...recording }: JournalledRecording,
    signal: AbortSignal,
  ): Promise<void> {
    signal.throwIfAborted();
    const { logger, maxKeptBytes = MAX_KEPT_BYTES } = this.options;
    const completion = new AbortController();
    const bytes = JSON.stringify(recording).length + OVERHEAD_BYTES;
    if (this.keptBytes + bytes <= maxKeptBytes) {
      this.kept.add({ recording, bytes, completion });
      this.keptBytes += bytes;
    }
    const written = retryWithBackoff(
      () => this.journal.append(entry),
      (error) => logger.warn(`cannot write the journal: ${messageOf(error)}`),
      AbortSignal.any([signal, completion.signal]),
    );
    // A broker's alarm blocks the journal, and may last until we acknowledge.
    await Promise.race([written, whenAborted(completion.signal)]);
  }

  /** Checks the kept groups in turn, until `stop` aborts. */
  async watch(stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      await this.checkSome(stop).catch((error: unknown) =>
        this.options.logger.warn(
          `cannot check unfinished groups: ${describeTemporalError(error)}`,
        ),
      );
      await pause(CHECK_INTERVAL_MS, stop);
    }
  }

  close(): Promise<void> {
    return this.journal.close();
  }

  private async checkSome(stop: AbortSignal): Promise<void> {
    const { client, recorder, logger } = this.options;
    let open = 0;
    for (const kept of [...this.kept]) {
      if (open === OPEN_PER_CHECK || stop.aborted) return;
      const { workflowId, group } = kept.recording;
      // To the back of the line first, so that one that fails holds up no other.
      this.kept.delete(kept);
      this.kept.add(kept);
      const state = stateOf(await findRun(client, workflowId));
      if (state === 'open') open++;
      else if (state === 'gone') {
        logger.warn(
          { workflowId, board: group.board },
          'Temporal has lost a workflow, and the bridge starts it again',
        );
        await recorder.start(kept.recording);
      } else {
        // One that was terminated is left to `recover`.
        if (state === 'completed') kept.completion.abort();
        this.kept.delete(kept);
        this.keptBytes -= kept.bytes;
      }
    }
  }
}
