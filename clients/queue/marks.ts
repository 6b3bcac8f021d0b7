// Each board's high-water marks, in a durable queue. They are in the broker because
// a backup of the ledger must not take them back too.

import { z } from 'zod';
import { pause } from '../../core/concurrency/waiting.ts';
import { messageOf } from '../../core/input/errors.ts';
import type { HighWaterMark } from '../../ledger/high-water.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import type { Logger } from '../logger.ts';
import { LazySender } from './lazy-sender.ts';
import { toStored } from './stored-json.ts';

const schema = z.object({
  board: z.string(),
  table: z.enum(['seals', 'checkpoints']),
  place: z.number(),
  digest: z.string(),
  at: z.number(),
}) satisfies z.ZodType<HighWaterMark>;

const INTERVAL_MS = 1_000;
const CLOSE_MS = 2_000;

export const marksOf = ({ queue }: QueueSettings) => ({
  queue: `${queue}_marks`,
  schema,
});

/** Sends each board's newest mark, at most once a second. No write waits for it. */
export class MarkSender {
  private readonly unsent = new Map<string, HighWaterMark>();
  private readonly sender: LazySender;
  private readonly closing = new AbortController();
  private sending?: Promise<void>;

  constructor(
    settings: QueueSettings,
    private readonly logger: Logger,
  ) {
    this.sender = new LazySender(settings, marksOf(settings).queue);
  }

  readonly add = (mark: HighWaterMark): void => {
    this.unsent.set(`${mark.board} ${mark.table}`, mark);
    this.sending ??= this.sendAll();
  };

  async close(): Promise<void> {
    this.closing.abort();
    await Promise.race([this.sending, pause(CLOSE_MS)]);
    await this.sender.close();
  }

  private async sendAll(): Promise<void> {
    const { signal } = this.closing;
    while (this.unsent.size > 0) {
      const marks = [...this.unsent];
      try {
        await this.sender.send(marks.map(([, mark]) => toStored(mark)));
        for (const [key, mark] of marks) {
          if (this.unsent.get(key) === mark) this.unsent.delete(key);
        }
      } catch (error) {
        this.logger.warn(`cannot keep the boards' marks: ${messageOf(error)}`);
        if (signal.aborted) break;
      }
      await pause(INTERVAL_MS, signal);
    }
    this.sending = undefined;
  }
}
