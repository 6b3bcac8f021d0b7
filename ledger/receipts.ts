import { decodeSeal, type Seal, type StoredSeal } from './seals/record.ts';
import { scanSealsOfRows } from './seals/stored.ts';
import { scan, type Board } from './select.ts';
import { MESSAGES, RECEIPTS } from './tables.ts';

/** Says which rows an event became. Seals hold them, and format 1 had a table. */
export interface Receipt {
  event_id: string;
  workflow_id: string;
  /** Tells a second delivery from another event with the same id. */
  digest: string;
  first_row: number;
  row_count: number;
  /** False if it is no failed login. Format 1 does not say. */
  may_be_failure?: boolean;
}

// A communication has two rows, and nothing has more.
const MAX_ROWS_PER_EVENT = 2;

export function rowIdsOf({
  first_row,
  row_count,
}: Pick<Receipt, 'first_row' | 'row_count'>): number[] {
  const ids: number[] = [];
  while (ids.length < Math.min(row_count, MAX_ROWS_PER_EVENT)) {
    ids.push(first_row + ids.length);
  }
  return ids;
}

export const receiptsIn = ({ record }: StoredSeal) =>
  receiptsOf(decodeSeal(record));

export function receiptsOf(seal: Seal | undefined): Receipt[] {
  const part = seal?.parts.find(({ table }) => table === MESSAGES.name);
  if (!seal || !part) return [];
  let nextRow = part.firstId;
  return seal.workflows.flatMap(({ workflowId, events }) =>
    events.map(({ id, digest, rowCount, mayBeFailure }) => ({
      event_id: id,
      workflow_id: workflowId,
      digest,
      first_row: (nextRow += rowCount) - rowCount,
      row_count: rowCount,
      may_be_failure: mayBeFailure,
    })),
  );
}

/** By row id, for the ids from `firstId` to `lastId`. Windmill's rows have none. */
export async function receiptsOfRows(
  board: Board,
  firstId: number,
  lastId: number,
): Promise<Map<number, Receipt>> {
  const byRow = new Map<number, Receipt>();
  const keep = (receipts: Receipt[]) => {
    for (const receipt of receipts) {
      for (const id of rowIdsOf(receipt)) {
        if (id >= firstId && id <= lastId && !byRow.has(id)) {
          byRow.set(id, receipt);
        }
      }
    }
  };
  for await (const seal of scanSealsOfRows(board, firstId, lastId)) {
    keep(receiptsIn(seal));
    if (byRow.size > lastId - firstId) return byRow;
  }
  const after = Math.max(0, firstId - MAX_ROWS_PER_EVENT);
  const range = { column: 'first_row', upTo: lastId };
  for await (const page of scan<Receipt>(board, RECEIPTS, after, range)) {
    keep(page);
  }
  return byRow;
}
