// A board's watermark: the time up to which its index is known to have every event
// that reached the queue. What Keycloak never published is beyond it.
//
// It keeps true that the watermark stands still while events wait in RabbitMQ or
// Temporal, and while either cannot be asked.

import { isSameElection } from '../core/events/election-event.ts';

/** What waited on the way to the ledger at one moment. Times are Unix milliseconds. */
export interface InFlight {
  at: number;
  /** Why RabbitMQ or Temporal could not be asked. */
  unreachable?: string;
  /** Ready in the queue, for any board, and whether a bridge is taking them. */
  queued: number;
  isDraining?: boolean;
  /** Groups of events that are not stored. Without a board, one may be any board's. */
  groups: { board?: string; since: number; isLost: boolean }[];
}

export interface Watermark {
  /** Absent if nothing shows how far the log is whole. */
  wholeUntil?: number;
  /** What holds it back. */
  cause?: string;
}

/** An event takes less than this from the queue to the index, when all is well. */
export const FRESH_MS = 20_000;
const LATE_MEMORY_MS = 120_000;
const SLOW_CLOCK = "rows keep coming late: Keycloak's clock may be slow";

export const NOT_ASKED = 'RabbitMQ and Temporal have not said what waits there';

const earliest = (groups: InFlight['groups']) =>
  groups.reduce((min, { since }) => Math.min(min, since), Infinity);

export class WatermarkTracker {
  /** As last seen with an empty queue. */
  private reached = 0;
  /** An outage of Temporal must not hide the groups that were stuck before it. */
  private stuck: InFlight['groups'] = [];

  private newestRow = 0;
  /** The last call, if nothing waited then. */
  private askedAt = 0;
  /** While rows keep coming that are dated before such a call. */
  private late = { from: 0, to: 0 };

  constructor(private readonly board: string) {}

  /** Call it once the index has every row that was stored by `inFlight.at`. */
  advance(inFlight: InFlight, newestRow: number | undefined): Watermark {
    const { at, unreachable, queued, isDraining } = inFlight;
    const groups = inFlight.groups
      .filter(({ board = this.board }) => isSameElection(board, this.board))
      .concat(unreachable ? this.stuck : []);
    if (!unreachable) {
      this.stuck = groups.filter(({ since }) => at - since > FRESH_MS);
    }
    const cause =
      unreachable ??
      (queued > 0 ? `${queued} events wait in RabbitMQ` : undefined);
    const isSlow = this.isClockSlow(at, newestRow);
    this.askedAt = cause || this.stuck.length > 0 ? 0 : at;
    if (isSlow) return { wholeUntil: newestRow, cause: cause ?? SLOW_CLOCK };
    if (!cause) {
      // A young workflow can hold events that waited long in the bridge.
      const isAtWork = groups.some(({ isLost }) => !isLost);
      this.reached = Math.max(this.reached, isAtWork ? (newestRow ?? at) : at);
    }
    // Rows keep the queue's order. But without the broker's stamp, a row has the
    // time at which it left the queue, which says nothing of what is still there.
    const mayBeUnstamped = isDraining && at - (newestRow ?? 0) < FRESH_MS;
    const reached = Math.max(
      this.reached,
      mayBeUnstamped ? 0 : (newestRow ?? 0),
    );
    const wholeUntil = Math.min(reached, earliest(groups)) || undefined;
    if (cause) return { wholeUntil, cause };
    if (groups.some(({ isLost }) => isLost)) {
      return { wholeUntil, cause: 'accepted events are lost: run `doctor`' };
    }
    const isLate = at - (wholeUntil ?? 0) > FRESH_MS;
    return {
      wholeUntil,
      cause: isLate ? 'events wait in Temporal' : undefined,
    };
  }

  /** Not for one late batch, such as a file that was published. */
  private isClockSlow(at: number, newestRow = 0): boolean {
    const isRecent = at - this.late.to < LATE_MEMORY_MS;
    if (newestRow > this.newestRow) {
      const isLate = newestRow < this.askedAt - FRESH_MS;
      const from = isRecent ? this.late.from : at;
      this.late = isLate ? { from, to: at } : { from: 0, to: 0 };
    }
    this.newestRow = newestRow;
    return isRecent && this.late.to - this.late.from > FRESH_MS;
  }
}
