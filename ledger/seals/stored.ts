import { MAX_TRANSACTION_ENTRIES } from '../ledger.ts';
import { orEmpty, scan, select, type Board } from '../select.ts';
import { SEALS } from '../tables.ts';
import { hashSeal, NO_SEAL, type StoredSeal } from './record.ts';

/** A full seal takes about 120 KB. */
export const SEALS_PER_PAGE = 50;

/** The last seal of a chain. An empty chain's has the id 0. */
export interface ChainHead {
  id: number;
  hash: Buffer;
}

export const EMPTY_CHAIN: ChainHead = { id: 0, hash: NO_SEAL };

export async function findLastSeal(
  board: Board,
): Promise<StoredSeal | undefined> {
  const clauses = 'ORDER BY id DESC LIMIT 1';
  return (await orEmpty(select<StoredSeal>(board, SEALS, clauses)))[0];
}

export async function readChainHead(board: Board): Promise<ChainHead> {
  const last = await findLastSeal(board);
  return last && last.id > 0
    ? { id: last.id, hash: hashSeal(last) }
    : EMPTY_CHAIN;
}

export async function findSeal(
  board: Board,
  id: number,
): Promise<StoredSeal | undefined> {
  const clauses = 'WHERE id = @sealid';
  return (
    await orEmpty(select<StoredSeal>(board, SEALS, clauses, { sealid: id }))
  )[0];
}

/** The seals in pages, in order, from the one after `afterId`. */
export function scanSeals(
  board: Board,
  afterId: number,
): AsyncGenerator<StoredSeal[]> {
  return scan(board, SEALS, afterId, { pageSize: SEALS_PER_PAGE });
}

/** The seals that may cover any of the rows from `firstId` to `lastId`. */
export async function* scanSealsOfRows(
  board: Board,
  firstId: number,
  lastId: number,
): AsyncGenerator<StoredSeal> {
  if (lastId < firstId) return;
  // A seal covers one transaction, so any that ends later also starts later.
  for await (const page of scan<StoredSeal>(board, SEALS, firstId - 1, {
    column: 'last_row',
    upTo: lastId + MAX_TRANSACTION_ENTRIES - 1,
    pageSize: SEALS_PER_PAGE,
  })) {
    yield* page;
  }
}
