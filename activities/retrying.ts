import { ApplicationFailure, Context } from '@temporalio/activity';
import type { BoardAddress } from '../core/events/delivery.ts';
import { messageOf } from '../core/input/errors.ts';
import { isLedgerError, LedgerError } from '../ledger/ledger.ts';
import type { SigningKey } from '../core/statements/keys.ts';
import type { Dependencies, Lookups, Observer } from './dependencies.ts';

const HEARTBEAT_MS = 2_000;

class UnknownElectionEventError extends Error {
  override name = 'UnknownElectionEventError';
}

export async function requireBoard(
  lookups: Lookups,
  address: BoardAddress,
): Promise<string> {
  const board = await lookups.boardOf(address);
  if (board) return board;
  throw new UnknownElectionEventError(
    `Hasura has no board for election event ${address.electionEventId} of tenant ${address.tenantId}`,
  );
}

export async function requireBoardKey(
  lookups: Lookups,
  board: string,
): Promise<SigningKey> {
  const key = await lookups.boardKey(board);
  if (key) return key;
  throw new Error(`Sequent's secrets hold no signing key for board ${board}`);
}

/** Whether this activity has waited long enough for its election event. */
export function isUnknownForTooLong(
  error: unknown,
  { lookups, unknownEventMs }: Dependencies,
  extraMs = 0,
): boolean {
  const isUnknown =
    error instanceof UnknownElectionEventError ||
    (!lookups.knowsElectionEvents && isLedgerError(error, 'board-missing'));
  const waitedMs = Date.now() - Context.current().info.scheduledTimestampMs;
  return isUnknown && waitedMs > unknownEventMs + extraMs;
}

export function withHeartbeats<T>(work: Promise<T>): Promise<T> {
  const context = Context.current();
  const heartbeats = setInterval(() => context.heartbeat(), HEARTBEAT_MS);
  return work.finally(() => clearInterval(heartbeats));
}

/** Heartbeats while it works, and fails with a cause that the UI shows plainly. */
export function asRetryable<Args extends unknown[], Result>(
  observer: Pick<Observer, 'retry'>,
  activity: (...args: Args) => Promise<Result>,
): (...args: Args) => Promise<Result> {
  return async (...args) => {
    const context = Context.current();
    if (context.info.attempt > 1) observer.retry(context.info.activityType);
    try {
      return await withHeartbeats(activity(...args));
    } catch (error) {
      if (error instanceof ApplicationFailure) throw error;
      const type = error instanceof LedgerError ? error.code : 'waiting';
      const failure = ApplicationFailure.retryable(messageOf(error), type);
      // This stack would only ever point here.
      failure.stack = '';
      throw failure;
    }
  };
}
