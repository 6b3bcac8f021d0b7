import { PAGE_SIZE } from '../ledger.ts';
import { receiptsIn, type Receipt } from '../receipts.ts';
import { decodeSeal, type Seal, type StoredSeal } from '../seals/record.ts';
import { SEALS_PER_PAGE } from '../seals/stored.ts';
import { selectByKeys, type Board } from '../select.ts';
import { narrow, RECEIPTS, SEALS } from '../tables.ts';
import { KeyIndex, type IndexOptions, type IndexSource } from './key-index.ts';

function eventIdsIn(seal: Pick<Seal, 'workflows'> | undefined): string[] {
  return (seal?.workflows ?? []).flatMap(({ events }) =>
    events.map(({ id }) => id),
  );
}

const IN_SEALS: IndexSource<StoredSeal> = {
  table: SEALS,
  column: 'id',
  pageSize: SEALS_PER_PAGE,
  keysOf: ({ record }) => eventIdsIn(decodeSeal(record)),
};

const IN_FORMAT_1: IndexSource<Pick<Receipt, 'event_id' | 'first_row'>> = {
  table: narrow(RECEIPTS, 'event_id', 'first_row'),
  column: 'first_row',
  pageSize: PAGE_SIZE,
  keysOf: ({ event_id }) => [event_id],
};

/** Tells which events a board holds, however long ago and by whom they were stored. */
export class StoredEvents {
  private readonly sealed: KeyIndex<StoredSeal>;
  private readonly format1;

  constructor(
    private readonly board: Board,
    options?: IndexOptions,
  ) {
    this.sealed = new KeyIndex(board, IN_SEALS, options);
    this.format1 = new KeyIndex(board, IN_FORMAT_1, options);
  }

  /** @param lastSeal See `KeyIndex.find`. */
  async find(ids: string[], lastSeal?: number): Promise<Map<string, Receipt>> {
    const wanted = new Set(ids);
    const found = new Map<string, Receipt>();
    const keep = (receipts: Receipt[]) => {
      for (const receipt of receipts) {
        if (wanted.delete(receipt.event_id)) {
          found.set(receipt.event_id, receipt);
        }
      }
    };
    const [places, oldIds] = await Promise.all([
      this.sealed.find(ids, lastSeal),
      this.mayBeInFormat1(ids, lastSeal),
    ]);
    keep(await selectByKeys<Receipt>(this.board, RECEIPTS, oldIds));
    const sealIds = [...new Set(places.flat())].sort((a, b) => a - b);
    while (sealIds.length > 0) {
      const some = sealIds.splice(0, SEALS_PER_PAGE);
      for (const seal of await selectByKeys<StoredSeal>(
        this.board,
        SEALS,
        some,
      )) {
        keep(receiptsIn(seal));
      }
    }
    return found;
  }

  /** Takes a seal that this process has committed, on the strength of a `find`. */
  addOwn(stored: StoredSeal, content: Pick<Seal, 'workflows'>): void {
    this.sealed.addOwn(stored, eventIdsIn(content));
  }

  private async mayBeInFormat1(ids: string[], lastSeal?: number) {
    // Only format 1 wrote this table, so it need not be read again.
    const knownEnd = lastSeal === undefined ? undefined : 0;
    const places = await this.format1.find(ids, knownEnd);
    return ids.filter((_, index) => places[index]?.length);
  }
}
