import type { ChannelModel } from 'amqplib';
import type { QueueSettings } from '../../settings/connections.ts';
import { describeAlarm } from './alarm.ts';
import { closeQuietly, connectToBroker } from './connect.ts';
import { OWN_QUEUE, Sender, type Outgoing } from './connection.ts';

interface Link {
  connection: ChannelModel;
  sender: Sender;
}

/**
 * Sends to a queue of ours, and connects when it has to. It has a connection of
 * its own: a resource alarm blocks one that publishes, and would block its acks.
 */
export class LazySender {
  private link?: Promise<Link>;
  /** Why the broker blocks the link, while it does. */
  private alarm?: string;

  constructor(
    private readonly settings: QueueSettings,
    private readonly queue: string,
    private readonly onAlarm?: (alarm: string | undefined) => void,
  ) {}

  /**
   * Resolves once the broker has confirmed them all. What is sent under an alarm
   * arrives when it ends, so a retry would be a copy. Hence the call that meets
   * an alarm waits it out, and later ones are refused before they send.
   */
  async send(messages: Outgoing[]): Promise<void> {
    if (this.alarm) throw new Error(this.alarm);
    const link = (this.link ??= this.connect());
    try {
      await (await link).sender.send(messages, () => this.alarm !== undefined);
    } catch (error) {
      if (this.link === link) void this.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    const { link } = this;
    this.link = undefined;
    const opened = await link?.catch(() => undefined);
    if (opened) await closeQuietly(opened.connection);
  }

  private setAlarm(alarm: string | undefined): void {
    this.alarm = alarm;
    this.onAlarm?.(alarm);
  }

  private async connect(): Promise<Link> {
    const connection = await connectToBroker(this.settings);
    connection
      .on('blocked', (reason: string) => this.setAlarm(describeAlarm(reason)))
      .on('unblocked', () => this.setAlarm(undefined))
      .on('close', () => this.setAlarm(undefined));
    try {
      const sender = await Sender.open(connection, this.queue, OWN_QUEUE);
      return { connection, sender };
    } catch (error) {
      await closeQuietly(connection);
      throw error;
    }
  }
}
