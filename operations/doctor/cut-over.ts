// Windmill polls Keycloak's queue, so its count of consumers proves little. It
// shows on its own two queues: each tick of the beat queue starts a poll, and the
// batch queue holds events that it has acknowledged and not yet written.

import {
  inspectQueue,
  lockQueueOf,
  withBroker,
} from '../../clients/queue/connection.ts';
import { isLocked } from '../../clients/queue/lock.ts';
import {
  describeQueue,
  type QueueDescription,
} from '../../clients/queue/queue-type.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import type { ServiceSettings } from '../../settings/service.ts';
import { attempt, failed, warning, type Finding } from '../checks/finding.ts';
import { checkCompatibility } from './compatibility.ts';

const NO_LEDGER: Finding = {
  ...warning(
    "Windmill's rows",
    'not checked, because the role bridge has no ledger',
    "Run `doctor --cut-over` with a worker's settings",
  ),
  state: 'unchecked',
};

/** Checks that Windmill has stopped, and that this service writes the same rows, on all boards or on `board`. */
export async function checkCutOver(
  settings: ServiceSettings,
  board?: string,
): Promise<Finding[]> {
  const { slug, worker } = settings;
  const findings = await Promise.all([
    checkWindmillStopped(settings),
    worker ? checkCompatibility(slug, worker, board) : [NO_LEDGER],
  ]);
  return findings.flat();
}

export function checkWindmillStopped({
  queue,
  slug,
}: ServiceSettings): Promise<Finding[]> {
  const check = (kind: 'beat' | 'batch', judge: typeof judgeBeat) => {
    const title = `Windmill's ${kind} queue`;
    const name = `${slug}_electoral_log_${kind}_queue`;
    return attempt(
      title,
      `Give the RabbitMQ user configure and read on ${name}`,
      async () => {
        const found = await describeQueue(queue, name);
        if (!found) {
          return warning(
            title,
            `${name} does not exist, so nothing shows whether Windmill has stopped`,
            "Check that ENV_SLUG and AMQP_ADDR's virtual host are Windmill's",
          );
        }
        const detail = `${name} has ${found.messageCount} messages and ${found.consumerCount} consumers`;
        const fix = judge(found);
        return fix ? failed(title, detail, fix) : detail;
      },
    );
  };
  return Promise.all([
    check('beat', judgeBeat),
    check('batch', judgeBatch),
    attempt(
      'other consumers',
      "Stop whatever else consumes Keycloak's queue",
      () => checkOtherConsumers(queue),
    ),
  ]);
}

function checkOtherConsumers(settings: QueueSettings): Promise<string> {
  const { queue } = settings;
  return withBroker(settings, async (connection) => {
    const all = (await inspectQueue(connection, queue))?.consumerCount ?? 0;
    const bridges = Number(await isLocked(connection, lockQueueOf(queue)));
    if (all <= bridges) return 'none';
    throw new Error(`${queue} has ${all - bridges} that are not a bridge`);
  });
}

function judgeBeat({ consumerCount }: QueueDescription): string | undefined {
  return consumerCount > 0
    ? 'Windmill still polls for events. Take this queue off its workers, and stop scheduling its tick'
    : undefined;
}

function judgeBatch({ messageCount, consumerCount }: QueueDescription) {
  if (messageCount > 0) {
    return 'These events exist nowhere else. Let a Windmill worker consume this queue until it is empty';
  }
  // The broker does not count a message that a consumer holds.
  return consumerCount > 0
    ? 'Windmill may still be writing a batch. Let its workers finish, then take this queue off them'
    : undefined;
}
