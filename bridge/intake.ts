import type { Channel, ConsumeMessage } from 'amqplib';
import { pause } from '../core/concurrency/waiting.ts';
import { codeOf } from '../core/input/errors.ts';
import { NOT_FOUND } from '../clients/queue/connection.ts';
import { Acknowledger } from './acknowledger.ts';

export interface IntakeHandlers {
  /** `delayed` says that the message may have waited in the queue. */
  onMessage: (message: ConsumeMessage, delayed: boolean) => void;
  /** The broker will not deliver again what we hold. */
  onQueueGone: () => void;
  onClose: (error: Error) => void;
}

// Prefetch counts messages, and they can be large.
const MAX_HELD_BYTES = 32 * 1024 * 1024;
const TICK_MS = 1_000;
const BARRIER_POLL_MS = 50;

/** One channel's consumer. Its delivery tags mean nothing on any other. */
export class Intake {
  private readonly acks: Acknowledger;
  private behind = true;
  private settledAt = 0;
  private stopped = false;
  private closed = false;
  private lastTag = 0;
  private consumer?: Promise<{ consumerTag: string }>;
  private readonly timer: NodeJS.Timeout;

  constructor(
    private readonly channel: Channel,
    private readonly queue: string,
    private readonly prefetch: number,
    private readonly handlers: IntakeHandlers,
  ) {
    this.acks = new Acknowledger(channel);
    let cause = new Error('the channel to RabbitMQ closed');
    this.timer = setInterval(() => {
      this.acks.flush();
      void this.checkCaughtUp();
    }, TICK_MS);
    channel.on('error', (error: Error) => {
      cause = error;
      if (codeOf(error) === NOT_FOUND) handlers.onQueueGone();
    });
    channel.on('close', () => {
      this.closed = true;
      clearInterval(this.timer);
      handlers.onClose(cause);
    });
  }

  /** For `settlingMs`, even an empty queue may have publishers that wait. */
  async start(settlingMs: number): Promise<void> {
    this.settledAt = Date.now() + settlingMs;
    await this.channel.prefetch(this.prefetch);
    await this.resume();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearInterval(this.timer);
    await this.pause();
  }

  ack(deliveryTags: number[]): void {
    this.acks.release(deliveryTags);
    if (this.acks.heldBytes < MAX_HELD_BYTES / 2) void this.resume();
  }

  /** For a dead letter: no receipt would absorb its second delivery. */
  ackNow(deliveryTag: number): void {
    this.ack([deliveryTag]);
    this.acks.acknowledge(deliveryTag);
  }

  /** Resolves once each delivery so far is safe elsewhere. It rejects if one goes back to the broker. */
  async passOnAllHeld(): Promise<void> {
    const { lastTag } = this;
    while (this.acks.oldestHeld <= lastTag) {
      if (this.closed) throw new Error('the channel to RabbitMQ closed');
      await pause(BARRIER_POLL_MS);
    }
  }

  /** Before the channel closes: acknowledges all that is safe. */
  finish(): void {
    this.acks.flush(0);
  }

  private async resume(): Promise<void> {
    if (this.consumer || this.stopped || this.closed) return;
    try {
      this.consumer = this.channel.consume(this.queue, (message) =>
        this.receive(message),
      );
      await this.consumer;
    } catch (error) {
      this.handlers.onClose(error as Error);
    }
  }

  private async pause(): Promise<void> {
    const { consumer } = this;
    this.consumer = undefined;
    await consumer
      ?.then(({ consumerTag }) => this.channel.cancel(consumerTag))
      .catch(() => undefined);
  }

  private receive(message: ConsumeMessage | null): void {
    if (!message) return this.handlers.onQueueGone();
    this.lastTag = message.fields.deliveryTag;
    this.acks.hold(this.lastTag, message.content.length);
    if (this.acks.heldBytes > MAX_HELD_BYTES) void this.pause();
    const delayed = this.behind || message.fields.redelivered;
    if (this.isFull()) this.behind = true;
    this.handlers.onMessage(message, delayed);
  }

  private isFull(): boolean {
    return this.acks.unacknowledged >= this.prefetch || !this.consumer;
  }

  private async checkCaughtUp(): Promise<void> {
    if (!this.behind || Date.now() < this.settledAt) return;
    try {
      const { messageCount } = await this.channel.checkQueue(this.queue);
      if (messageCount === 0 && !this.isFull()) this.behind = false;
    } catch {
      // The channel's own events report it.
    }
  }
}
