import { proxyActivities, workflowInfo } from '@temporalio/workflow';
import type { CompareActivities } from './compare-boards.ts';
import { outsideCall } from './outside.ts';

/** One line about a board's CAs, CRLs or responders. It names no voter. */
export interface CaCheckResult {
  /** The same for as long as one fault lasts. */
  id: string;
  board: string;
  /** `unwatched` can never be checked, such as a CRL in a file. */
  state: 'ok' | 'failing' | 'unchecked' | 'unwatched';
  detail: string;
  fix?: string;
  /** If it is about a CRL: its next update, in Unix milliseconds. */
  crlDueAt?: number;
}

export interface WatchActivities {
  watchBoard(this: void, board: string): Promise<CaCheckResult[]>;
  announceWarning(
    this: void,
    event: 'warning' | 'cleared',
    checkResult: CaCheckResult,
  ): Promise<void>;
}

/** Checks every board, and tells the webhook what has changed since the schedule's last run. */
export async function watchAuthorities(): Promise<CaCheckResult[]> {
  const { listBoardsToCompare, watchBoard, announceWarning } = proxyActivities<
    CompareActivities & WatchActivities
  >({
    ...outsideCall(),
    startToCloseTimeout: '5 minutes',
    // The schedule is the long retry.
    retry: { maximumAttempts: 3 },
  });
  const failing = (all: CaCheckResult[]) =>
    all.filter(({ state }) => state === 'failing');
  const earlier = failing((workflowInfo().lastResult ?? []) as CaCheckResult[]);
  const found: CaCheckResult[] = [];
  for (const board of await listBoardsToCompare())
    found.push(...(await watchBoard(board)));
  const without = (all: CaCheckResult[], others: CaCheckResult[]) =>
    all.filter(
      ({ id, board }) =>
        !others.some((other) => other.id === id && other.board === board),
    );
  const gone = without(earlier, failing(found));
  // A fault is not over because it can no longer be looked at.
  const kept = gone.filter(({ board }) =>
    found.some((each) => each.board === board && each.state === 'unchecked'),
  );
  for (const each of without(failing(found), earlier))
    await announceWarning('warning', each);
  for (const each of without(gone, kept))
    await announceWarning('cleared', each);
  return [...found, ...kept];
}
