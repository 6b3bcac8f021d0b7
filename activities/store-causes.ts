import { LRUCache } from 'lru-cache';
import { isFailureCause } from '../core/events/causes.ts';
import type { BoardAddress, Packed } from '../core/events/delivery.ts';
import type { LoggedCause } from '../core/events/logged-cause.ts';
import { insertCauses } from '../ledger/causes.ts';
import type { Dependencies } from './dependencies.ts';
import { unpack } from './packing.ts';
import {
  isUnknownForTooLong,
  requireBoard,
  requireBoardKey,
} from './retrying.ts';

export interface CauseBatch {
  /** Left out for failures that name no election, which are only counted. */
  address?: BoardAddress;
  causes: Packed<LoggedCause>;
}

export interface CauseObserver {
  unattributedFailure(cause: string): void;
}

// No table says which were counted, and a pipe starts again from its first line.
const COUNTED_IDS = 50_000;

/** The activity. It returns how many causes were new. */
export function makeStoreCauses(
  dependencies: Dependencies & { observer: CauseObserver },
) {
  const { lookups, writerFor, observer } = dependencies;
  const counted = new LRUCache<string, true>({ max: COUNTED_IDS });

  function count(causes: LoggedCause[]): number {
    for (const { log_id, cause } of causes) {
      if (counted.has(log_id)) continue;
      counted.set(log_id, true);
      observer.unattributedFailure(
        cause !== null && isFailureCause(cause) ? cause : 'none',
      );
    }
    return 0;
  }

  return async (batch: CauseBatch): Promise<number> => {
    const causes = await unpack(batch.causes);
    if (!batch.address) return count(causes);
    try {
      const board = await requireBoard(lookups, batch.address);
      const key = await requireBoardKey(lookups, board);
      return await insertCauses(writerFor(board), key, causes);
    } catch (error) {
      if (isUnknownForTooLong(error, dependencies)) return count(causes);
      throw error;
    }
  };
}
