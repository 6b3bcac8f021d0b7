// Reads the dead-letter queue. AMQP cannot peek: a reader takes each letter, and
// the broker gets back the ones that it does not acknowledge.
//
// It keeps true that:
// - a letter is acknowledged only once the broker has confirmed it elsewhere;
// - reading uses no letter up. A quorum queue counts each return against its
//   delivery limit, so there a letter is not returned but sent to the end of
//   the queue, as a new message, before the next one is taken.

import type { Channel, ChannelModel, GetMessage, Message } from 'amqplib';
import { messageOf } from '../../core/input/errors.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import { Sender, withBroker, withChannel } from './connection.ts';
import { copyLetterProperties, copyProperties } from './envelope.ts';

export class LetterReader {
  private toMain?: Sender;

  private constructor(
    private readonly settings: QueueSettings,
    private readonly channel: Channel,
    private readonly publisher: ChannelModel,
    /** Absent if the queue does not count returns. */
    private readonly toEnd: Sender | undefined,
  ) {}

  /** Publishes on a second connection, since an alarm would block the first. */
  static use<T>(
    connection: ChannelModel,
    settings: QueueSettings,
    rotates: boolean,
    read: (reader: LetterReader) => Promise<T>,
  ): Promise<T> {
    return withBroker(settings, async (publisher) => {
      const toEnd = rotates
        ? await Sender.open(publisher, settings.deadLetterQueue)
        : undefined;
      return withChannel(connection, (channel) =>
        read(new LetterReader(settings, channel, publisher, toEnd)),
      );
    });
  }

  /** Only the first `count`: a letter that joins the end must not loop. */
  async *take(count: number, signal?: AbortSignal): AsyncGenerator<GetMessage> {
    for (let left = count; left > 0 && !signal?.aborted;) {
      const message = await this.channel.get(this.settings.deadLetterQueue);
      if (!message) return;
      left = Math.min(left - 1, message.fields.messageCount);
      yield message;
    }
  }

  async keep(message: Message): Promise<void> {
    if (!this.toEnd) return;
    const properties = copyLetterProperties(message.properties);
    await this.toEnd.send([{ content: message.content, properties }]);
    this.drop(message);
  }

  async replay(message: Message): Promise<void> {
    const { queue } = this.settings;
    try {
      this.toMain ??= await Sender.open(this.publisher, queue);
      const properties = copyProperties(message.properties);
      await this.toMain.send([{ content: message.content, properties }]);
    } catch (error) {
      await this.keep(message);
      throw new Error(`cannot replay to ${queue}: ${messageOf(error)}`, {
        cause: error,
      });
    }
    this.drop(message);
  }

  drop(message: Message): void {
    this.channel.ack(message);
  }
}
