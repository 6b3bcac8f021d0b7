import type { ChannelModel } from 'amqplib';
import { pause } from '../../core/concurrency/waiting.ts';
import { codeOf } from '../../core/input/errors.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import { checkCanPublish } from './alarm.ts';
import { ACCESS_REFUSED, withBroker } from './connection.ts';
import { copyKeyOf, toDeadLetter, type DeadLetter } from './dead-letter.ts';
import { LetterReader } from './letter-reader.ts';
import { takeLock } from './lock.ts';
import { describeQueue } from './queue-type.ts';

export type { DeadLetter };

export interface DeadLetterFilter {
  id?: string;
  code?: string;
}

export interface VisitOptions extends DeadLetterFilter {
  replay: boolean;
  /** Removes the letters that it chooses, for good. */
  discard?: (letter: DeadLetter) => boolean;
  /** Ends the visit before the next letter. */
  signal?: AbortSignal;
  warn?: (message: string) => void;
}

const LOCK_WAIT_MS = 60_000;
const LOCK_POLL_MS = 250;

export function readerLockOf({ deadLetterQueue }: QueueSettings): string {
  return `${deadLetterQueue}_lock`;
}

/**
 * Shows each matching dead letter to `visit`, once however many copies it has,
 * and counts them. They stay in their queue, unless `replay` sends them back to
 * the main one.
 */
export function visitDeadLetters(
  settings: QueueSettings,
  { id, code, replay, discard, signal, warn }: VisitOptions,
  visit: (letter: DeadLetter) => Promise<void> | void,
): Promise<number> {
  const { deadLetterQueue } = settings;
  return withBroker(settings, async (connection) => {
    const alone = await awaitTurn(connection, readerLockOf(settings), warn);
    const found = await describeQueue(settings, deadLetterQueue);
    if (!found?.messageCount) return 0;
    const rotates = found.type !== 'classic';
    if (replay || rotates) await checkCanPublish(settings);

    return LetterReader.use(connection, settings, rotates, async (reader) => {
      const seen = new Set<string>();
      let visited = 0;
      for await (const message of reader.take(found.messageCount, signal)) {
        const letter = toDeadLetter(message);
        if ((id && letter.id !== id) || (code && letter.code !== code)) {
          await reader.keep(message);
          continue;
        }
        const key = copyKeyOf(message);
        const isCopy = key !== undefined && seen.has(key);
        if (key) seen.add(key);
        if (discard?.(letter)) reader.drop(message);
        else if (!replay) await reader.keep(message);
        // Beside another reader, it may be our own replay that failed again.
        else if (isCopy && alone) reader.drop(message);
        else await reader.replay(message);
        if (isCopy) continue;
        await visit(letter);
        visited++;
      }
      return visited;
    });
  });
}

/** Two readers would each see a part. False if the user may not take the lock. */
async function awaitTurn(
  connection: ChannelModel,
  lock: string,
  warn: VisitOptions['warn'],
): Promise<boolean> {
  const deadline = Date.now() + LOCK_WAIT_MS;
  try {
    while (!(await takeLock(connection, lock))) {
      if (Date.now() > deadline) {
        throw new Error('another `dead-letters` command is still running');
      }
      await pause(LOCK_POLL_MS);
    }
    return true;
  } catch (error) {
    if (codeOf(error) !== ACCESS_REFUSED) throw error;
    warn?.(
      `This user may not configure ${lock}, so letters that another command is reading will be missed.`,
    );
    return false;
  }
}
