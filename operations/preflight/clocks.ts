import { randomUUID } from 'node:crypto';
import type { KeycloakAdmin } from '../../clients/keycloak.ts';
import {
  OWN_QUEUE,
  withBroker,
  withChannel,
} from '../../clients/queue/connection.ts';
import { DEFAULT_WINDOW_MS } from '../../core/events/pairing.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import { unchecked, type Result } from '../checks/check.ts';
import { fault, fine, type ElectionCheck } from './election.ts';

/** How far the broker's clock is ahead of ours. Nothing if it stamps no message. */
function measureBroker(settings: QueueSettings): Promise<number | undefined> {
  return withBroker(settings, (connection) =>
    withChannel(connection, async (channel) => {
      const queue = `${settings.queue}_probe_${randomUUID()}`;
      await channel.assertQueue(queue, {
        exclusive: true,
        durable: false,
        arguments: OWN_QUEUE,
      });
      const stamp = await new Promise<unknown>((resolve, reject) => {
        channel.on('error', reject);
        channel
          .consume(
            queue,
            (message) => resolve(message?.properties.headers?.timestamp_in_ms),
            { noAck: true },
          )
          .catch(reject);
        channel.sendToQueue(queue, Buffer.from('-'));
      });
      return typeof stamp === 'number' ? stamp - Date.now() : undefined;
    }),
  );
}

export function clockChecks(
  queue?: QueueSettings,
  keycloak?: KeycloakAdmin,
): ElectionCheck[] {
  let measured: Promise<number | undefined> | undefined;
  const broker = () => queue && (measured ??= measureBroker(queue));
  const stamps = async (): Promise<Result> => {
    if (!queue)
      return unchecked('RabbitMQ was not asked', 'Give the settings of `run`');
    return (await broker()) === undefined
      ? fault(
          'RabbitMQ stamps no time on a message, so a login that waits in the queue is logged with a later time',
          'Put "message_interceptors.incoming.set_header_timestamp.overwrite = false" in rabbitmq.conf, and restart it',
        )
      : fine('RabbitMQ stamps each message');
  };
  const clocks = async (): Promise<Result> => {
    const all = {
      'this machine': 0,
      Keycloak: await keycloak?.measureClock(),
      RabbitMQ: await broker()?.catch(() => undefined),
    };
    const known = Object.entries(all)
      .flatMap(([name, ms]) => (ms === undefined ? [] : { name, ms }))
      .sort((a, b) => a.ms - b.ms);
    const [slowest, fastest] = [known[0], known.at(-1)];
    const spread = (fastest?.ms ?? 0) - (slowest?.ms ?? 0);
    if (spread > DEFAULT_WINDOW_MS) {
      return fault(
        `the clock of ${fastest?.name} is ${Math.round(spread / 1000)} s ahead of that of ${slowest?.name}, so failed logins may lose their cause`,
        'Set every clock by NTP',
      );
    }
    const unknown = Object.entries(all).flatMap(([name, ms]) =>
      ms === undefined ? name : [],
    );
    return unknown.length > 0
      ? unchecked(
          `the time of ${unknown.join(' and ')} is not known`,
          "Set Keycloak's service account, and have RabbitMQ stamp its messages",
        )
      : fine('those of Keycloak, RabbitMQ and this machine agree');
  };
  return [
    {
      id: 'stamps',
      name: 'time stamps',
      fix: '',
      run: async () => [await stamps()],
    },
    {
      id: 'clocks',
      name: 'clocks',
      fix: '',
      run: async () => [await clocks()],
    },
  ];
}
