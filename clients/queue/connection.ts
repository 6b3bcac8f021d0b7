import type { Channel, ChannelModel, ConfirmChannel, Options } from 'amqplib';
import { codeOf, messageOf } from '../../core/input/errors.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import { closeQuietly, connectToBroker, ignore } from './connect.ts';

export const ACCESS_REFUSED = 403;
export const NOT_FOUND = 404;
export const RESOURCE_LOCKED = 405;

/**
 * The arguments of a queue that is ours. Without a type, a broker may make it
 * a quorum queue, which drops a message that was delivered too often.
 */
export const OWN_QUEUE = { 'x-queue-type': 'classic' };

const CONFIRM_TIMEOUT_MS = 30_000;
const NOT_CONFIRMED =
  'RabbitMQ did not confirm in time: check its memory and disk alarms';

export function lockQueueOf(queue: string): string {
  return `${queue}_bridge_lock`;
}

export async function withBroker<T>(
  settings: QueueSettings,
  use: (connection: ChannelModel) => Promise<T>,
): Promise<T> {
  const connection = await connectToBroker(settings);
  try {
    return await use(connection);
  } finally {
    await closeQuietly(connection);
  }
}

/** A refused call closes its channel, so each such call gets its own. */
export async function withChannel<T>(
  connection: ChannelModel,
  use: (channel: Channel) => Promise<T>,
): Promise<T> {
  const channel = (await connection.createChannel()).on('error', ignore);
  try {
    return await use(channel);
  } finally {
    await closeQuietly(channel);
  }
}

/** The queue's counts, or nothing if it does not exist. */
export function inspectQueue(connection: ChannelModel, queue: string) {
  return withChannel(connection, (channel) => channel.checkQueue(queue)).catch(
    (error: unknown) => {
      if (codeOf(error) !== NOT_FOUND) throw error;
      // 404 is also the answer for a queue that crashed, or whose node is down.
      if (messageOf(error).includes('NOT_FOUND - no queue ')) return undefined;
      throw new Error(`${queue} is out of reach: ${messageOf(error)}`);
    },
  );
}

/**
 * Declares the queue, and leaves an existing one alone. Keycloak's gets no
 * arguments, because the broker would refuse Keycloak's own declaration then.
 */
export async function ensureQueue(
  connection: ChannelModel,
  queue: string,
  args?: object,
): Promise<void> {
  if (await inspectQueue(connection, queue)) return;
  await withChannel(connection, (channel) =>
    channel.assertQueue(queue, { durable: true, arguments: args }),
  );
}

export interface Outgoing {
  content: Buffer;
  properties: Options.Publish;
}

/** Sends to one queue, and resolves only once that queue holds the messages. */
export class Sender {
  private returned = 0;

  private constructor(
    private readonly channel: ConfirmChannel,
    private readonly queue: string,
  ) {
    channel.on('error', ignore).on('return', () => this.returned++);
  }

  static async open(
    connection: ChannelModel,
    queue: string,
    args?: object,
  ): Promise<Sender> {
    await ensureQueue(connection, queue, args);
    return new Sender(await connection.createConfirmChannel(), queue);
  }

  /** At each deadline, it waits for another one if `keepWaiting` says so. */
  async send(messages: Outgoing[], keepWaiting = () => false): Promise<void> {
    const returnedBefore = this.returned;
    const { promise: timeout, reject } = Promise.withResolvers<never>();
    const timer = setInterval(() => {
      if (!keepWaiting()) reject(new Error(NOT_CONFIRMED));
    }, CONFIRM_TIMEOUT_MS);
    const confirmed = Promise.all(
      messages.map((message) => this.sendOne(message)),
    );
    await Promise.race([confirmed, timeout]).finally(() =>
      clearInterval(timer),
    );
    // The broker confirms a message that it could not route, too.
    if (this.returned !== returnedBefore) {
      throw new Error(`the queue ${this.queue} no longer exists`);
    }
  }

  private sendOne({ content, properties }: Outgoing): Promise<void> {
    return new Promise((resolve, reject) => {
      this.channel.sendToQueue(
        this.queue,
        content,
        { ...properties, persistent: true, mandatory: true },
        (error) => (error ? reject(error as Error) : resolve()),
      );
    });
  }
}
