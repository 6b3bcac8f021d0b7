import { PAGE_SIZE } from '../ledger.ts';
import { readHighest, scan, selectByKeys, type Board } from '../select.ts';
import { narrow, VERDICTS } from '../tables.ts';
import { KeyIndex, type IndexOptions, type IndexSource } from './key-index.ts';

/** Whether an event's verdict is on it alone, or on a pair. */
export type Standing = 'alone' | 'paired';

interface Judged {
  id: number;
  first_event: string;
  second_event: string | null;
}

export function eventIdsOf({ first_event, second_event }: Judged): string[] {
  return second_event === null ? [first_event] : [first_event, second_event];
}

const IN_VERDICTS: IndexSource<Judged> = {
  table: narrow(VERDICTS, 'id', 'first_event', 'second_event'),
  column: 'id',
  pageSize: PAGE_SIZE,
  keysOf: eventIdsOf,
};

/** Tells which events have a verdict on a board. */
export class JudgedEvents {
  private readonly index: KeyIndex<Judged>;

  constructor(
    private readonly board: Board,
    options?: IndexOptions,
  ) {
    this.index = new KeyIndex(board, IN_VERDICTS, options);
  }

  /** One that knows only the newest verdicts, and those that follow them. */
  static async ofNewest(board: Board, count: number): Promise<JudgedEvents> {
    const lastId = await readHighest(board, IN_VERDICTS.table);
    return new JudgedEvents(board, { after: Math.max(0, lastId - count) });
  }

  get isLoaded(): boolean {
    return this.index.isLoaded;
  }

  /** The newest verdict's id, as of the last `find`. */
  get lastId(): number {
    return this.index.lastPlace;
  }

  async find(ids: string[]): Promise<Map<string, Standing>> {
    const places = new Set((await this.index.find(ids)).flat());
    const wanted = new Set(ids);
    const found = new Map<string, Standing>();
    for (const verdict of await this.read([...places].sort((a, b) => a - b))) {
      const standing = verdict.second_event === null ? 'alone' : 'paired';
      for (const id of eventIdsOf(verdict)) {
        if (wanted.has(id) && found.get(id) !== 'paired')
          found.set(id, standing);
      }
    }
    return found;
  }

  /** At least the verdicts with these ids. Those of a page of rows lie together, and a range costs immudb far less. */
  private async read(ids: number[]): Promise<Judged[]> {
    const { table } = IN_VERDICTS;
    const [first = 0, upTo = 0] = [ids[0], ids.at(-1)];
    if (
      ids.length < 2 ||
      upTo - first > 4 * ids.length ||
      !ids.every(Number.isSafeInteger)
    )
      return selectByKeys<Judged>(this.board, table, ids);
    const verdicts: Judged[] = [];
    for await (const page of scan<Judged>(this.board, table, first - 1, {
      upTo,
    }))
      verdicts.push(...page);
    return verdicts;
  }
}
