import type { BoardAddress } from '../core/events/delivery.ts';
import type { Attestation } from '../ledger/attestations.ts';
import type { Dependencies } from './dependencies.ts';
import {
  isUnknownForTooLong,
  requireBoard,
  requireBoardKey,
} from './retrying.ts';

export interface AttestationRequest {
  /** A board's name, or the election event that a line of Keycloak's log names. */
  target: string | BoardAddress;
  record: Attestation;
}

export async function attest(
  dependencies: Dependencies,
  { target, record }: AttestationRequest,
): Promise<void> {
  const { lookups, standings, writerFor } = dependencies;
  try {
    const board =
      typeof target === 'string' ? target : await requireBoard(lookups, target);
    const key = await requireBoardKey(lookups, board);
    await standings.attest(writerFor(board), key, record);
  } catch (error) {
    if (!isUnknownForTooLong(error, dependencies)) throw error;
  }
}
