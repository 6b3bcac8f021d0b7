import type { BoardAddress } from '../core/events/delivery.ts';
import type { Attempt } from '../core/events/verdicts.ts';
import { insertVerdicts } from '../ledger/verdicts.ts';
import type { Dependencies } from './dependencies.ts';
import {
  requireBoard,
  requireBoardKey,
  isUnknownForTooLong,
} from './retrying.ts';

/**
 * Returns how many verdicts were new. Those of an unknown election event are
 * given up after its rows: replaying the dead letters judges them again.
 */
export async function storeVerdicts(
  dependencies: Dependencies,
  address: BoardAddress,
  attempts: Attempt[],
): Promise<number> {
  const { lookups, bundles, observer, writerFor } = dependencies;
  try {
    const board = await requireBoard(lookups, address);
    const key = await requireBoardKey(lookups, board);
    const detailOf = await bundles.detailsFor(address, attempts);
    const stored = await insertVerdicts(
      writerFor(board),
      key,
      attempts,
      detailOf,
    );
    for (const { verdict } of stored) observer.verdict(verdict);
    return stored.length;
  } catch (error) {
    // Until the correlator forgets the ids, a replay would look like a duplicate.
    if (isUnknownForTooLong(error, dependencies, dependencies.pairMemoryMs))
      return 0;
    throw error;
  }
}
