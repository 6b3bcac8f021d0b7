import { codeOf } from '../../core/input/errors.ts';
import { checkCanPublish } from '../../clients/queue/alarm.ts';
import {
  ACCESS_REFUSED,
  lockQueueOf,
  NOT_FOUND,
  withBroker,
  withChannel,
} from '../../clients/queue/connection.ts';
import { takeLock } from '../../clients/queue/lock.ts';
import { describeQueue, describeType } from '../../clients/queue/queue-type.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import { attempt, warning, type Finding } from '../checks/finding.ts';

const PRECONDITION_FAILED = 406;
const GRANT =
  'Give the user configure and read on the queue and on each name that starts with it, and write on amq.default';
const START_OR_GRANT = `Start the queue's node if it is down. ${GRANT}`;

export async function checkBroker(all: QueueSettings): Promise<Finding[]> {
  const brokers = await Promise.all(
    all.urls.map((url) =>
      attempt(
        `RabbitMQ ${new URL(url).host}`,
        'Check AMQP_ADDR, its user and password, and AMQP_CA_PATH for amqps://',
        () =>
          withBroker({ ...all, urls: [url] }, () =>
            Promise.resolve('connected'),
          ),
      ),
    ),
  );
  const urls = all.urls.filter((_, index) => brokers[index]?.status === 'ok');
  if (urls.length === 0) return brokers;
  const settings = { ...all, urls };
  const findings = await Promise.all([
    attempt('queue', START_OR_GRANT, () => checkQueue(settings)),
    attempt('queue permissions', GRANT, () => checkPermissions(settings)),
    attempt(
      'alarms',
      "Free the broker's disk or memory: Keycloak cannot publish either",
      () => checkAlarms(settings),
    ),
  ]);
  return [...brokers, ...findings];
}

async function checkQueue(settings: QueueSettings) {
  const { queue } = settings;
  const found = await describeQueue(settings, queue);
  if (!found) {
    return warning(
      'queue',
      `${queue} does not exist, so Keycloak has never used it`,
      "Check that ENV_SLUG and ELECTORAL_LOG_QUEUE are Keycloak's. `run` creates the queue",
    );
  }
  const detail = `${queue} has ${found.messageCount} messages and ${found.consumerCount} consumers (${describeType(found)})`;
  return found.type === 'classic'
    ? detail
    : warning(
        'queue',
        detail,
        'A quorum queue drops an event at its delivery limit, and each lost connection counts. Lift the limit by policy: see docs/rabbitmq.md',
      );
}

/** Tries what the bridge does, in ways that take and deliver no message. */
async function checkPermissions(settings: QueueSettings) {
  const mayPublish = await checkCanPublish(settings).then(
    () => true,
    (error: unknown) => {
      // An alarm has its own check, and hides whether a publish is allowed.
      if (codeOf(error) === ACCESS_REFUSED) throw error;
      return false;
    },
  );
  return withBroker(settings, async (connection) => {
    // The broker checks the right to read before it refuses the argument.
    await withChannel(connection, (channel) =>
      channel.consume(settings.queue, () => undefined, {
        arguments: { 'x-priority': 'not a number' },
      }),
    ).catch((error: unknown) => {
      const code = codeOf(error);
      if (code !== PRECONDITION_FAILED && code !== NOT_FOUND) throw error;
    });
    await takeLock(connection, lockQueueOf(settings.queue));
    return `may consume${mayPublish ? ', park dead letters' : ''} and take the bridge lock`;
  });
}

async function checkAlarms(settings: QueueSettings) {
  try {
    await checkCanPublish(settings);
    return 'none';
  } catch (error) {
    if (codeOf(error) !== ACCESS_REFUSED) throw error;
    return warning(
      'alarms',
      'the broker tells only users who may publish',
      GRANT,
    );
  }
}
