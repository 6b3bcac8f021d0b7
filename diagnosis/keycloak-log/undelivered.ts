// Counts the events that Sequent's listener says it could not publish. A voter's
// text can forge such a line, so it only ever shows a gap, and never adds a row.

import { toRealmName } from '../../core/events/election-event.ts';
import { keep, MAX_VALUE_LENGTH, type LogEntry } from './entry.ts';

const NOT_DELIVERED =
  /^Audit event was not delivered to RabbitMQ: correlationId=\S*, tenantId=(?<tenantId>[\w-]{0,64}), electionEventId=(?<electionEventId>[\w-]{0,64}),/;
const FAILED =
  /^(?:Audit event was not delivered|Failed to send message) to RabbitMQ/;
const LAST_EVENT =
  /^logEvent: details electionEventId: (?<electionEventId>[\w-]{0,64}) .* tenantId: (?<tenantId>[\w-]{0,64}) username:/s;
const MAX_REMEMBERED = 2000;

export interface UndeliveredEvents {
  since: number;
  until: number;
  count: number;
}

export class Undelivered {
  /** By realm. */
  readonly found = new Map<string, UndeliveredEvents>();
  /** One version's error names no election. The line before it on its thread does. */
  private readonly lastEvents = new Map<string, string>();

  /** False for such an error whose election nothing tells. */
  add({ logger, message, process, thread }: LogEntry, at: number): boolean {
    if (!logger.endsWith('CustomEventListenerProvider')) return true;
    const where = `${process}\n${thread}`;
    if (message.startsWith('logEvent: ')) {
      if (this.lastEvents.size > MAX_REMEMBERED) this.lastEvents.clear();
      this.lastEvents.set(
        keep(where, MAX_VALUE_LENGTH),
        keep(message, 4 * MAX_VALUE_LENGTH),
      );
    }
    if (!FAILED.test(message)) return true;
    const named =
      NOT_DELIVERED.exec(message) ??
      LAST_EVENT.exec(this.lastEvents.get(where) ?? '');
    if (!named) return false;
    const { tenantId = '', electionEventId = '' } = named.groups ?? {};
    const realm = toRealmName({ tenantId, electionEventId });
    if (!this.found.has(realm) && this.found.size >= MAX_REMEMBERED)
      return false;
    const { since = at, until = at, count = 0 } = this.found.get(realm) ?? {};
    this.found.set(realm, {
      since: Math.min(since, at),
      until: Math.max(until, at),
      count: count + 1,
    });
    return true;
  }
}
