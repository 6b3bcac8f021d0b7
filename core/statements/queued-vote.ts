import { BadMessageError } from '../events/bad-message.ts';
import { MAX_MESSAGE_BYTES } from '../events/queue-message.ts';
import { INTERNAL_TYPE } from '../events/sequent-input.ts';
import { isRecord, parseJson } from '../events/shape.ts';

/**
 * Returns whether the queue message `content` holds a cast vote. It reads only the
 * type and the row's kind, since any other field may be why the message was rejected.
 */
export function isQueuedVote(content: Buffer): boolean {
  // A vote takes about 3 KB.
  if (content.length > MAX_MESSAGE_BYTES || !content.includes('CastVote')) {
    return false;
  }
  try {
    const task = parseJson(content.toString(), 'the message', 'not-json');
    const input = Array.isArray(task) && isRecord(task[1]) && task[1].input;
    if (!isRecord(input) || input.message_type !== INTERNAL_TYPE) return false;
    if (typeof input.body !== 'string') return false;
    const row = parseJson(input.body, 'the row', 'not-json');
    return isRecord(row) && row.statement_kind === 'CastVote';
  } catch (error) {
    if (error instanceof BadMessageError) return false;
    throw error;
  }
}
