import type { Standings } from '../audit/completeness/standings.ts';
import type { Rejection } from '../core/events/bad-message.ts';
import type { ElectionEvent } from '../core/events/election-event.ts';
import type { BoardAddress, Delivery } from '../core/events/delivery.ts';
import type { Failure } from '../core/events/failure.ts';
import type { BoardWriter } from '../ledger/board-writer.ts';
import type { SigningKey } from '../core/statements/keys.ts';
import type { Wording } from '../core/statements/user-event.ts';
import type { CaBundles } from './ca-bundles.ts';

/** What Sequent's databases know. */
export interface Lookups {
  /** False if any election event is taken to have the board that readers derive. */
  readonly knowsElectionEvents: boolean;
  boardOf(event: ElectionEvent): Promise<string | undefined>;
  boardKey(board: string): Promise<SigningKey | undefined>;
  /** By user id. A user without one is left out. */
  areas(event: ElectionEvent, userIds: string[]): Promise<Map<string, string>>;
  userKeys(
    event: ElectionEvent,
    userIds: string[],
  ): Promise<Map<string, SigningKey>>;
}

export interface RejectedDelivery {
  delivery: Delivery;
  rejection: Rejection;
}

/** Counts for the metrics. */
export interface Observer {
  written(receivedAt: number): void;
  duplicate(): void;
  verdict(verdict: string): void;
  retry(activity: string): void;
}

export interface Dependencies {
  wording: Wording;
  unknownEventMs: number;
  pairMemoryMs: number;
  lookups: Lookups;
  bundles: CaBundles;
  observer: Observer;
  standings: Standings;
  writerFor: (board: string) => BoardWriter;
  signalCorrelator: (
    address: BoardAddress,
    failures: Failure[],
  ) => Promise<void>;
  park: (rejected: RejectedDelivery[]) => Promise<void>;
}
