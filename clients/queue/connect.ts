import type { Socket } from 'node:net';
import { connect, credentials, type Channel, type ChannelModel } from 'amqplib';
import { withTimeout } from '../../core/concurrency/waiting.ts';
import { messageOf } from '../../core/input/errors.ts';
import type { QueueSettings } from '../../settings/connections.ts';

const CONNECT_TIMEOUT_MS = 5_000;
const HEARTBEAT_SECONDS = '15';

/** Failures reach callers as rejections and `close` events. */
export const ignore = () => undefined;

/** amqplib reads a URL's user and password as Latin-1, even when they are UTF-8. */
function decode(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return unescape(part);
  }
}

async function connectTo(address: string, settings: QueueSettings) {
  const url = new URL(address);
  // A dead bridge holds its lock until two heartbeats are missed.
  if (!url.searchParams.has('heartbeat')) {
    url.searchParams.set('heartbeat', HEARTBEAT_SECONDS);
  }
  const { username, password } = url;
  const connection = await connect(url.href, {
    credentials:
      username || password
        ? credentials.plain(decode(username), decode(password))
        : undefined,
    timeout: CONNECT_TIMEOUT_MS,
    noDelay: true,
    ca: settings.ca && [settings.ca],
    cert: settings.clientPair?.crt,
    key: settings.clientPair?.key,
    clientProperties: { connection_name: 'electoral-log' },
  });
  return connection.on('error', ignore);
}

/** Tries the brokers in order. */
export async function connectToBroker(
  settings: QueueSettings,
): Promise<ChannelModel> {
  const failures: string[] = [];
  for (const address of settings.urls) {
    try {
      return await connectTo(address, settings);
    } catch (error) {
      failures.push(`${new URL(address).host}: ${messageOf(error)}`);
    }
  }
  throw new Error(`cannot reach RabbitMQ (${failures.join('; ')})`);
}

export async function closeQuietly(
  closable: ChannelModel | Channel,
): Promise<void> {
  await withTimeout(closable.close(), CONNECT_TIMEOUT_MS, '').catch(ignore);
  if ('createChannel' in closable) {
    // A broker that blocks a connection never closes its end of the socket.
    const { stream } = closable.connection as unknown as { stream: Socket };
    stream.destroy(new Error('closed'));
  }
}
