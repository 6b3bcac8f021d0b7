import type { ChannelModel } from 'amqplib';
import { messageOf } from '../core/input/errors.ts';
import {
  ensureQueue,
  lockQueueOf,
  withBroker,
  withChannel,
} from '../clients/queue/connection.ts';
import { serveBarriers } from '../clients/queue/barrier.ts';
import { takeLock } from '../clients/queue/lock.ts';
import { describeTemporalError } from '../clients/temporal/client.ts';
import { probeTemporal } from '../clients/temporal/progress.ts';
import { pause } from '../core/concurrency/waiting.ts';
import { Session, type BridgeOptions } from './session.ts';
import { UnfinishedGroups } from './unfinished.ts';

export type BridgeState = 'connecting' | 'standby' | 'consuming';

const RETRY_MS = 1_000;

/** Moves deliveries from the queue into Temporal, and reconnects by itself. */
export class Bridge {
  state: BridgeState = 'connecting';
  private session?: Session;
  private hadOutage = false;
  private readonly unfinished: UnfinishedGroups;

  constructor(private readonly options: BridgeOptions) {
    this.unfinished = new UnfinishedGroups(options);
  }

  /** When the oldest delivery that waits for its group arrived. */
  get oldestReceivedAt(): number {
    return this.session?.oldestReceivedAt ?? Infinity;
  }

  /** Resolves once `stop` has aborted and the work in hand is drained. */
  async run(stop: AbortSignal): Promise<void> {
    const { queue, client, logger } = this.options;
    void this.unfinished.watch(stop);
    while (!stop.aborted) {
      try {
        // Without Temporal, deliveries are safest in the broker.
        await probeTemporal(client).catch((error: unknown) => {
          throw new Error(`no Temporal: ${describeTemporalError(error)}`);
        });
        await withBroker(queue, (connection) => this.serve(connection, stop));
      } catch (error) {
        this.hadOutage = true;
        logger.warn(`the bridge will reconnect: ${messageOf(error)}`);
      }
      this.session = undefined;
      this.enter('connecting');
      await pause(RETRY_MS, stop);
    }
    await this.unfinished.close();
  }

  private async serve(connection: ChannelModel, stop: AbortSignal) {
    const { queue } = this.options.queue;
    while (!(await takeLock(connection, lockQueueOf(queue)))) {
      this.enter('standby');
      await pause(RETRY_MS, stop);
      if (stop.aborted) return;
    }
    await ensureQueue(connection, queue);
    await withChannel(connection, (channel) => {
      const session = new Session(channel, this.options, this.unfinished);
      this.session = session;
      // Without the right to read its lock queue, only `compare` suffers, and says so.
      serveBarriers(connection, this.options.queue, () =>
        session.intake.passOnAllHeld(),
      ).catch(() => undefined);
      this.enter('consuming');
      return session.run(stop, this.hadOutage);
    });
  }

  private enter(state: BridgeState): void {
    if (state === this.state) return;
    this.state = state;
    this.options.metrics.consuming.set(Number(state === 'consuming'));
    if (state === 'connecting') return;
    const { queue } = this.options.queue;
    this.options.logger.info({ queue }, `bridge: ${state}`);
  }
}
