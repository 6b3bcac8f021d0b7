// Finds the attempts that a failure in Keycloak's log could be. join.ts picks one.

import { DEFAULT_WINDOW_MS } from './pairing.ts';
import {
  fits,
  FLOW_ENDINGS,
  isSameVoter,
  toMatchKey,
  type JoinRecord,
} from './join-record.ts';

// Keeps the work linear in a flood of look-alikes.
const MAX_SCANNED = 100;
const QUARTER_HOUR_MS = 15 * 60_000;
/** Every zone's offset from UTC, the smallest first. */
const ZONE_OFFSETS_MS = Array.from({ length: 56 }, (_, n) => n + 1).flatMap(
  (quarters) => [quarters * QUARTER_HOUR_MS, -quarters * QUARTER_HOUR_MS],
);
const MAX_BACKLOG_MS = 24 * 3600_000;

function voterKey(userId = '', subjectDn = ''): string {
  return `${userId} ${toMatchKey(subjectDn)}`;
}

function countBefore(byTime: JoinRecord[], time: number): number {
  let [low, high] = [0, byTime.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((byTime[middle]?.at ?? time) < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Each method returns attempts oldest first. */
export class AttemptIndex<A extends JoinRecord> {
  private readonly lists = new Map<string, A[]>();

  constructor(attempts: A[]) {
    for (const attempt of attempts.toSorted((a, b) => a.at - b.at)) {
      const voter = voterKey(attempt.userId, attempt.certificate?.subjectDn);
      const keys = [
        `any ${voter}`,
        attempt.codeId ? `code ${attempt.codeId}` : `no-code ${voter}`,
      ];
      for (const key of keys.map((each) => `${attempt.error} ${each}`)) {
        if (!this.lists.get(key)?.push(attempt)) this.lists.set(key, [attempt]);
      }
    }
  }

  /** Those within the window of `at`. */
  near(logged: JoinRecord, at = logged.at, lists = this.listsFor(logged)): A[] {
    return lists
      .flatMap((list) => {
        const middle = countBefore(list, at);
        return list.slice(
          Math.max(
            countBefore(list, at - DEFAULT_WINDOW_MS),
            middle - MAX_SCANNED,
          ),
          Math.min(
            countBefore(list, at + DEFAULT_WINDOW_MS + 1),
            middle + MAX_SCANNED,
          ),
        );
      })
      .filter((attempt) => fits(attempt, logged))
      .sort((a, b) => a.at - b.at);
  }

  /** The same voter's, if the log's time is that of another zone. `at` is then the true time. */
  inAnotherZone(
    logged: JoinRecord,
    isFree: (attempt: A) => boolean = () => true,
  ): { at: number; near: A[] } | undefined {
    const lists = this.listsFor(logged);
    if (lists.length === 0 || logged.error === undefined) return undefined;
    for (const offset of ZONE_OFFSETS_MS) {
      const at = logged.at - offset;
      const near = this.near(logged, at, lists).filter(
        (attempt) => isSameVoter(attempt, logged) && isFree(attempt),
      );
      if (near.length > 0) return { at, near };
    }
    return undefined;
  }

  /** The same voter's that came later, and whose time may be only that of their arrival. */
  late(logged: JoinRecord, at: number): A[] {
    if (logged.error === undefined) return [];
    return this.listsFor(logged)
      .flatMap((list) => {
        const first = countBefore(list, at + DEFAULT_WINDOW_MS + 1);
        return list.slice(first, first + MAX_SCANNED);
      })
      .filter(
        (attempt) => !attempt.ownTime && attempt.at - at <= MAX_BACKLOG_MS,
      )
      .filter(
        (attempt) => isSameVoter(attempt, logged) && fits(attempt, logged),
      )
      .sort((a, b) => a.at - b.at);
  }

  private listsFor({ error, userId, certificate, codeId }: JoinRecord): A[][] {
    // An attempt may lack the certificate that the log names.
    const voters = [
      ...new Set([voterKey(userId), voterKey(userId, certificate?.subjectDn)]),
    ];
    const keys = codeId
      ? [`code ${codeId}`, ...voters.map((voter) => `no-code ${voter}`)]
      : voters.map((voter) => `any ${voter}`);
    return (error === undefined ? FLOW_ENDINGS : [error])
      .flatMap((each) => keys.map((key) => this.lists.get(`${each} ${key}`)))
      .filter((list) => list !== undefined);
  }
}
