// Waits until no event that was on its way to a board can still become a row.
// Only then is an event that the board lacks missing, and safe to send again.
// It asks each stop in the order in which events pass them, and uses no clock.

import type { Client } from '@temporalio/client';
import { checkCanPublish } from '../clients/queue/alarm.ts';
import { passBarrier } from '../clients/queue/barrier.ts';
import { lockQueueOf, withBroker } from '../clients/queue/connection.ts';
import { isLocked } from '../clients/queue/lock.ts';
import { describeQueue } from '../clients/queue/queue-type.ts';
import { getTimings } from '../core/concurrency/timings.ts';
import { pause, withTimeout } from '../core/concurrency/waiting.ts';
import { isSameElection } from '../core/events/election-event.ts';
import type { QueueSettings } from '../settings/connections.ts';
import { checkJournal } from './reconcile/accepted-events.ts';
import type { Report } from './reconcile/report.ts';

export interface Pipeline {
  queue: QueueSettings;
  client: Client;
  taskQueue: string;
}

const POLL_MS = 250;

/** Asks again until nothing waits. `findWaiting` says what does. */
export async function untilNone(
  findWaiting: () => Promise<string | undefined>,
) {
  const deadline = Date.now() + getTimings().drainTimeoutMs;
  for (let waiting; (waiting = await findWaiting()); await pause(POLL_MS)) {
    if (Date.now() > deadline) throw new Error(waiting);
  }
}

async function drainQueue(settings: QueueSettings): Promise<void> {
  const { queue } = settings;
  // Under an alarm, Keycloak's messages wait in its socket, where nothing counts them.
  await checkCanPublish(settings);
  let hasConsumer = false;
  await untilNone(async () => {
    const { messageCount = 0, consumerCount = 0 } =
      (await describeQueue(settings, queue)) ?? {};
    hasConsumer = consumerCount > 0;
    if (messageCount === 0) return undefined;
    const waiting = `${messageCount} events wait in RabbitMQ`;
    if (hasConsumer) return waiting;
    throw new Error(`${waiting}, and no bridge takes them`);
  });
  return withBroker(settings, async (connection) => {
    // A bridge that holds too much stops consuming, and keeps its lock.
    if (await isLocked(connection, lockQueueOf(queue))) {
      await passBarrier(connection, settings, getTimings().drainTimeoutMs);
    } else if (hasConsumer) {
      throw new Error('the queue has a consumer that is no running bridge');
    }
  });
}

/** The journal has each group that the bridge acknowledged before it was stored. */
async function drainTemporal({ queue, client }: Pipeline, board: string) {
  await untilNone(async () => {
    const found: Pick<Report, 'gaps' | 'waiting'> = {
      gaps: [],
      waiting: { events: 0, since: {} },
    };
    await checkJournal(
      { queue, client },
      found,
      Date.now() + getTimings().drainTimeoutMs,
    );
    const isWaiting = Object.keys(found.waiting.since).some((name) =>
      isSameElection(name, board),
    );
    return isWaiting ? 'events of this board wait in Temporal' : undefined;
  });
}

/** @throws with what still waits, or what cannot be asked. */
export async function drain(pipeline: Pipeline, board: string): Promise<void> {
  // Twice: the question can overtake deliveries, and a bridge can give its own back.
  for (let round = 0; round < 2; round++) {
    await withTimeout(
      drainQueue(pipeline.queue),
      3 * getTimings().drainTimeoutMs,
      'RabbitMQ does not answer',
    );
  }
  await drainTemporal(pipeline, board);
}
