// A session consumes on one AMQP channel, until that fails or the bridge stops.
// It checks each delivery, and hands it to its board's lane or to the
// dead-letter queue.
//
// It keeps true that a delivery is acknowledged only once its workflow has
// completed, its group is in the journal, or the broker has confirmed its dead
// letter. Whatever a session has not acknowledged when it ends, the broker
// delivers again.

import { setMaxListeners } from 'node:events';
import type { Client } from '@temporalio/client';
import type { Channel, ConsumeMessage } from 'amqplib';
import { LRUCache } from 'lru-cache';
import { toRejection, type Rejection } from '../core/events/bad-message.ts';
import type { BoardAddress } from '../core/events/delivery.ts';
import {
  toBoardName,
  type ElectionEvent,
} from '../core/events/election-event.ts';
import { publicTypeOf } from '../core/events/queue-message.ts';
import { messageOf } from '../core/input/errors.ts';
import type { Logger } from '../clients/logger.ts';
import type { Metrics } from '../clients/metrics.ts';
import type { DeadLetterPublisher } from '../clients/queue/dead-letter-publisher.ts';
import { envelopeIdOf } from '../clients/queue/envelope.ts';
import type { QueueSettings } from '../settings/connections.ts';
import type { BridgeSettings } from '../settings/service.ts';
import { describeTemporalError } from '../clients/temporal/client.ts';
import type { Recorder } from '../clients/temporal/recorder.ts';
import {
  retryWithBackoff,
  whenAborted,
  withTimeout,
} from '../core/concurrency/waiting.ts';
import { admit, arrivalOf } from './admit.ts';
import { follow } from './follow.ts';
import { Intake } from './intake.ts';
import { Lane, newBucket, type Held } from './lane.ts';
import { toRecording } from './recording.ts';
import type { TokenBucket } from './token-bucket.ts';
import type { UnfinishedGroups } from './unfinished.ts';
import { Semaphore } from '../core/concurrency/semaphore.ts';

export interface BridgeOptions {
  slug: string;
  queue: QueueSettings;
  settings: BridgeSettings;
  client: Client;
  recorder: Recorder;
  deadLetters: DeadLetterPublisher;
  metrics: Metrics;
  logger: Logger;
}

// After this, the deliveries go back to the broker until Temporal returns.
const START_TIMEOUT_MS = 30_000;
const PUBLISHERS_RECONNECT_MS = 30_000;
// Across all boards. When the ledger is the limit, boards gather larger groups
// while they wait for a slot, and so need fewer workflows.
const MAX_GROUPS_AT_WORK = 8;
const DRAIN_MS = 10_000;

export class Session {
  private readonly lanes = new Map<string, Lane>();
  /** A board's bucket outlasts its lane, which ends whenever it is idle. */
  private readonly buckets = new LRUCache<string, TokenBucket>({
    max: 1000,
    memoMethod: newBucket,
  });
  private readonly slots = new Semaphore(MAX_GROUPS_AT_WORK);
  private readonly tasks = new Set<Promise<void>>();
  readonly intake: Intake;
  /** Aborts with the reason to stop consuming. */
  private readonly failure = new AbortController();
  /** Aborts when even the work in hand is given up. */
  private readonly ending = new AbortController();
  private queueGone = false;

  constructor(
    channel: Channel,
    private readonly options: BridgeOptions,
    private readonly unfinished: UnfinishedGroups,
  ) {
    setMaxListeners(0, this.ending.signal);
    const { queue, settings } = options;
    this.intake = new Intake(channel, queue.queue, settings.prefetch, {
      onMessage: (message, delayed) => this.receive(message, delayed),
      onClose: (error) => this.failure.abort(error),
      onQueueGone: () => {
        this.queueGone = true;
        this.failure.abort(new Error(`the queue ${queue.queue} went away`));
      },
    });
  }

  get oldestReceivedAt(): number {
    return Math.min(
      ...[...this.lanes.values()].map((l) => l.oldestReceivedAt ?? Infinity),
    );
  }

  /** Resolves after `stop` aborts, and rejects if consuming failed. */
  async run(stop: AbortSignal, afterOutage: boolean): Promise<void> {
    const halt = AbortSignal.any([stop, this.failure.signal]);
    try {
      await this.intake.start(afterOutage ? PUBLISHERS_RECONNECT_MS : 0);
      await whenAborted(halt);
      await withTimeout(this.intake.stop(), DRAIN_MS, '').catch(() => {});
      for (const lane of this.lanes.values()) lane.hurry();
      // What we hold of a deleted queue exists nowhere else.
      if (this.queueGone) await Promise.race([this.idle(), whenAborted(stop)]);
      for (const lane of this.lanes.values()) lane.close();
      await withTimeout(this.idle(), DRAIN_MS, '').catch(() => {});
    } finally {
      this.ending.abort();
      this.intake.finish();
    }
    if (!stop.aborted) throw this.failure.signal.reason;
  }

  private receive(message: ConsumeMessage, delayed: boolean): void {
    this.options.metrics.received.inc();
    const { content: bytes, properties, fields } = message;
    const receivedAt = arrivalOf(properties, Date.now());
    let admitted;
    try {
      admitted = admit(bytes, envelopeIdOf(properties));
    } catch (error) {
      void this.track(this.park(message, receivedAt, toRejection(error)));
      return;
    }
    const { id, content } = admitted;
    this.laneFor(admitted.message.electionEvent).add({
      delivery: { id, receivedAt, delayed: delayed || undefined, content },
      deliveryTag: fields.deliveryTag,
      bytes: bytes.length,
      type: publicTypeOf(admitted.message),
    });
  }

  private laneFor(event: ElectionEvent): Lane {
    const key = `${event.tenantId}/${event.electionEventId}`;
    let lane = this.lanes.get(key);
    if (!lane) {
      const { slug, settings } = this.options;
      const address = { ...event, board: toBoardName(slug, event) };
      lane = new Lane(
        settings,
        this.slots,
        (...args) => this.track(this.record(address, ...args)),
        () => this.lanes.delete(key),
        this.buckets.memo(key),
      );
      this.lanes.set(key, lane);
    }
    return lane;
  }

  private async record(
    address: BoardAddress,
    group: Held[],
    after: string | undefined,
    onStuck: () => void,
  ): Promise<void> {
    const { client, logger } = this.options;
    const tags = group.map(({ deliveryTag }) => deliveryTag);
    // Emptied, since following the workflow can take long.
    const recording = await toRecording(address, group.splice(0), after);
    const giveUpAt = Date.now() + START_TIMEOUT_MS;
    await retryWithBackoff(
      () => this.options.recorder.start(recording),
      (error) => {
        const cause = `Temporal takes no workflow: ${describeTemporalError(error)}`;
        logger.warn(cause);
        if (Date.now() > giveUpAt) this.failure.abort(new Error(cause));
      },
      this.ending.signal,
    );

    const acknowledge = () => this.intake.ack(tags.splice(0));
    let handedOver: Promise<void> | undefined;
    const handOver = () => {
      handedOver ??= this.track(
        this.unfinished.keep(recording, this.ending.signal).then(acknowledge),
      );
    };
    const completed = await follow(client, recording.workflowId, () => {
      handOver();
      onStuck();
    });
    if (completed) acknowledge();
    else handOver();
  }

  private async park(
    { content, properties, fields }: ConsumeMessage,
    receivedAt: number,
    rejection: Rejection,
  ): Promise<void> {
    const { deadLetters, logger } = this.options;
    await retryWithBackoff(
      () => deadLetters.park([{ content, properties, receivedAt, rejection }]),
      (error) => logger.warn(`cannot park a dead letter: ${messageOf(error)}`),
      this.ending.signal,
    );
    this.intake.ackNow(fields.deliveryTag);
  }

  /** A task can start another. */
  private async idle(): Promise<void> {
    while (this.tasks.size > 0) await Promise.all(this.tasks);
  }

  /** A task fails only as the session ends, with its deliveries unacknowledged. */
  private track(task: Promise<void>): Promise<void> {
    const tracked = task
      .catch((error: unknown) => this.failure.abort(error))
      .finally(() => this.tasks.delete(tracked));
    this.tasks.add(tracked);
    return tracked;
  }
}
