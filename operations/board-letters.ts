import {
  visitDeadLetters,
  type DeadLetter,
} from '../clients/queue/dead-letters.ts';
import { BadMessageError } from '../core/events/bad-message.ts';
import { isBoardOfRealm, toRealmName } from '../core/events/election-event.ts';
import { parseQueueMessage } from '../core/events/queue-message.ts';
import type { QueueSettings } from '../settings/connections.ts';

/** A shorter id could stand in any text by chance. */
const MIN_ID_LENGTH = 16;

/** The realm that a dead letter names, if it is a message at all. */
export function realmOf({ content }: DeadLetter): string | undefined {
  try {
    return toRealmName(parseQueueMessage(content.toString()).electionEvent);
  } catch (error) {
    if (error instanceof BadMessageError) return undefined;
    throw error;
  }
}

/** A broken message is the board's if the election event's id stands anywhere in it. */
function isLetterOf(board: string, letter: DeadLetter): boolean {
  const realm = realmOf(letter);
  if (realm) return isBoardOfRealm(board, realm);
  const id = board.slice(board.lastIndexOf('event') + 'event'.length);
  // Without zero bytes, UTF-16 reads as the rest does.
  const text = letter.content.toString('latin1').replace(/[\0-]/g, '');
  return id.length >= MIN_ID_LENGTH && text.toLowerCase().includes(id);
}

interface BoardLetterOptions {
  visit?: (letter: DeadLetter) => Promise<void>;
  discard?: boolean;
}

/** Counts the board's dead letters, and those that name no election. Only the board's are visited or discarded. */
export async function visitBoardLetters(
  queue: QueueSettings,
  board: string,
  { visit, discard = false }: BoardLetterOptions = {},
) {
  const counts = { ours: 0, nobodys: 0 };
  await visitDeadLetters(
    queue,
    {
      replay: false,
      discard: (letter) => discard && isLetterOf(board, letter),
    },
    async (letter) => {
      if (isLetterOf(board, letter)) {
        counts.ours++;
        await visit?.(letter);
      } else if (!realmOf(letter)) counts.nobodys++;
    },
  );
  return counts;
}
