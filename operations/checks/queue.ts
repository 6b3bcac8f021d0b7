import {
  ensureQueue,
  lockQueueOf,
  OWN_QUEUE,
  withBroker,
} from '../../clients/queue/connection.ts';
import { readerLockOf } from '../../clients/queue/dead-letters.ts';
import { isLocked } from '../../clients/queue/lock.ts';
import { describeQueue, describeType } from '../../clients/queue/queue-type.ts';
import { passing, type Check } from './check.ts';

export const bridge: Check = {
  id: 'bridge',
  name: 'bridge',
  reads: 'queue',
  fix: 'Start `electoral-log run`, or read in its /readyz why it cannot connect',
  async run(evidence) {
    const settings = evidence.queue();
    const found = await describeQueue(settings, settings.queue);
    const { messageCount: count = 0, consumerCount } = found ?? {};
    const isBridge = await withBroker(settings, (connection) =>
      isLocked(connection, lockQueueOf(settings.queue)),
    );
    if (isBridge && consumerCount)
      return [
        {
          state: 'ok',
          detail: `consumes the queue, where ${count} messages wait`,
          count,
        },
      ];
    // Only a warning: `doctor` must pass before the first start.
    const detail = `none consumes the queue, where ${count} messages wait`;
    return [{ state: 'failing', status: 'warning', detail, count }];
  },
};

export const deadLetters: Check = {
  id: 'dead_letters',
  name: 'dead letters',
  reads: 'queue',
  fix: 'See why with `dead-letters list`; send them again with `dead-letters replay`',
  async run(evidence) {
    const settings = evidence.queue();
    const { deadLetterQueue: queue } = settings;
    const isBeingRead = await withBroker(settings, async (connection) => {
      await ensureQueue(connection, queue, OWN_QUEUE);
      return isLocked(connection, readerLockOf(settings));
    });
    const found = await describeQueue(settings, queue);
    if (!found) throw new Error(`${queue} has just been deleted`);
    const [count, type] = [found.messageCount, describeType(found)];
    if (count === 0 && !isBeingRead) return passing(`none (${type})`);
    const more = isBeingRead
      ? ', besides those that a running command holds'
      : '';
    const detail = `${count} messages wait in ${queue}${more} (${type})`;
    return [{ state: 'failing', status: 'warning', detail, count }];
  },
};
