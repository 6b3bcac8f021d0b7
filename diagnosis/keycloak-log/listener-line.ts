// The line that Sequent's listener logs for each event. In a realm without the
// jboss-logging listener, nothing else ties an error to an election and a voter.

import { failureOfInput } from '../../core/events/failure.ts';
import { LOGIN_ERROR } from '../../core/events/keycloak-event.ts';
import { keep, MAX_VALUE_LENGTH, type LogEntry } from './entry.ts';
import type { EventLine } from './event-line.ts';

const HEAD = new RegExp(
  `^logEvent: details electionEventId: (\\S+) messageType: ${LOGIN_ERROR} body: `,
);
const TAIL = / userId: (\S+) tenantId: (\S+) username: ?/g;

export function isListenerLine({ logger, message }: LogEntry): boolean {
  return logger.endsWith('CustomEventListenerProvider') && HEAD.test(message);
}

export function parseListenerLine(
  message: string,
  at: number,
): EventLine | undefined {
  const line = keep(message, 4 * MAX_VALUE_LENGTH);
  const [head = '', election_event_id = ''] = HEAD.exec(line) ?? [];
  // Nothing is quoted, so a subject or a user name can hold a second tail.
  const [tail, forged] = line.matchAll(TAIL);
  if (!tail || forged) return undefined;
  const [fields, user_id = '', tenant_id = ''] = tail;
  const failure = failureOfInput(
    {
      election_event_id,
      tenant_id,
      user_id,
      message_type: LOGIN_ERROR,
      body: line.slice(head.length, tail.index),
      username: line.slice(tail.index + fields.length),
      event_time_ms: at,
    },
    { id: '', receivedAt: at },
  );
  const realm = `tenant-${tenant_id}-event-${election_event_id}`;
  return failure && { failure: { ...failure, realm }, isSequents: true };
}
