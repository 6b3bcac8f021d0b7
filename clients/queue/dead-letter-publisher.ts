import { randomUUID } from 'node:crypto';
import { Gauge } from 'prom-client';
import type { Rejection } from '../../core/events/bad-message.ts';
import { isQueuedVote } from '../../core/statements/queued-vote.ts';
import type { Logger } from '../logger.ts';
import type { Metrics } from '../metrics.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import type { Outgoing } from './connection.ts';
import {
  CODE_HEADER,
  copyProperties,
  LETTER_HEADER,
  REASON_HEADER,
  RECEIVED_AT_HEADER,
} from './envelope.ts';
import { LazySender } from './lazy-sender.ts';

export interface Undeliverable extends Outgoing {
  receivedAt: number;
  rejection: Rejection;
}

/** By a delivery's properties, so that each retry gives its copy the same id. */
const letterIds = new WeakMap<object, string>();

function toDeadLetter(message: Undeliverable): Outgoing {
  const letterId = letterIds.get(message.properties) ?? randomUUID();
  letterIds.set(message.properties, letterId);
  const properties = copyProperties(message.properties);
  const headers = {
    ...(properties.headers as object),
    [REASON_HEADER]: message.rejection.reason,
    [CODE_HEADER]: message.rejection.code,
    [LETTER_HEADER]: letterId,
    [RECEIVED_AT_HEADER]: String(message.receivedAt),
  };
  return { content: message.content, properties: { ...properties, headers } };
}

/** Parks messages in the dead-letter queue. */
export class DeadLetterPublisher {
  private readonly sender: LazySender;

  constructor(
    settings: QueueSettings,
    private readonly metrics: Metrics,
    private readonly logger: Logger,
  ) {
    const blocked = new Gauge({
      name: 'electoral_log_dead_letters_blocked',
      help: '1 while an alarm of the broker keeps dead letters from being parked',
      registers: [metrics.registry],
    });
    this.sender = new LazySender(
      settings,
      settings.deadLetterQueue,
      (alarm) => {
        blocked.set(alarm ? 1 : 0);
        if (alarm) logger.warn(alarm);
      },
    );
  }

  /** Resolves once the broker has confirmed them all. */
  async park(messages: Undeliverable[]): Promise<void> {
    await this.sender.send(messages.map(toDeadLetter));
    for (const { content, rejection } of messages) {
      const { code, reason } = rejection;
      this.metrics.deadLetters.inc({ code });
      if (isQueuedVote(content)) {
        this.metrics.deadVotes.inc();
        this.logger.error({ code }, `dead letter with a cast vote: ${reason}`);
      } else this.logger.warn({ code }, `dead letter: ${reason}`);
    }
  }

  close(): Promise<void> {
    return this.sender.close();
  }
}
