import { setTimeout as sleep } from 'node:timers/promises';
import { Sender, withBroker } from '../clients/queue/connection.ts';
import { toEnvelope } from '../clients/queue/envelope.ts';
import { generateMessages, type Message } from './events.ts';
import type { BenchBoard, Rig } from './rig.ts';

/** Makes so many events happen. */
export type Send = (count: number) => Promise<void>;

const GIVE_UP_MS = 120_000;

export function percentile(values: number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  return Math.round(sorted[Math.ceil(share * sorted.length) - 1] ?? NaN);
}

/** Times events from publishing until a reader of the ledger sees their row. */
export class Stopwatch {
  readonly sentAt: number[] = [];
  readonly latencies: number[] = [];

  constructor(
    private readonly board: BenchBoard,
    private readonly earlierRows = 0,
  ) {}

  /** Rows keep the queue's order, so row n belongs to event n. */
  async watch(rows: number, intervalMs: number): Promise<void> {
    const { ledger, name } = this.board;
    while (this.latencies.length < rows) {
      await sleep(intervalMs);
      const oldest = this.sentAt[this.latencies.length];
      if (oldest === undefined) continue;
      if (performance.now() - oldest > GIVE_UP_MS)
        throw new Error('the pipeline stalled');
      const stored = (await ledger.highestRowId(name)) - this.earlierRows;
      for (const sentAt of this.sentAt.slice(this.latencies.length, stored)) {
        this.latencies.push(performance.now() - sentAt);
      }
    }
  }

  /** Sends at an even rate, and returns those events' latencies. */
  async timeRate(send: Send, perSecond: number, seconds: number) {
    const before = this.sentAt.length;
    const total = perSecond * seconds;
    const pace = async () => {
      const startedAt = performance.now();
      const confirms = [];
      for (let sent = 0; sent < total; await sleep(20)) {
        const elapsed = (performance.now() - startedAt) / 1000;
        const due = Math.min(total, Math.floor(perSecond * elapsed));
        if (due > sent) confirms.push(send(due - sent));
        sent = due;
      }
      await Promise.all(confirms);
    };
    await Promise.all([pace(), this.watch(before + total, 25)]);
    return this.latencies.slice(before);
  }

  /** Gives `use` the way to publish the board's events, from the one after its earlier rows. */
  publishing<T>(rig: Rig, use: (send: Send) => Promise<T>): Promise<T> {
    const messages = generateMessages([this.board], Infinity);
    for (let n = 0; n < this.earlierRows; n++) messages.next();
    return withBroker(rig.queue, async (connection) => {
      const sender = await Sender.open(connection, rig.queue.queue);
      return use((count) =>
        sender.send(
          Array.from({ length: count }, () => {
            const { id, content } = messages.next().value as Message;
            this.sentAt.push(performance.now());
            return toEnvelope(id, content);
          }),
        ),
      );
    });
  }
}
