import { hash } from 'node:crypto';
import {
  SEARCHED_COLUMNS,
  type SearchedRow,
} from '../audit/search/searchable.ts';
import { findElectionEventId } from '../core/events/election-event.ts';
import type { StoredCause } from '../ledger/causes.ts';
import { Follower, type Cursor } from '../ledger/follower.ts';
import { MARKED } from '../ledger/high-water.ts';
import { receiptsOfRows } from '../ledger/receipts.ts';
import { type Board } from '../ledger/select.ts';
import {
  CAUSES,
  MESSAGES,
  narrow,
  VERDICTS,
  type Table,
} from '../ledger/tables.ts';
import { withCodeIds } from '../ledger/verdict-codes.ts';
import type { StoredVerdict } from '../ledger/verdicts.ts';
import { addRows, decodeRow, listElectionEventIds } from './add-rows.ts';
import { addVerdictsAndCauses } from './add-verdicts.ts';
import { AttemptWriter } from './attempt-writer.ts';
import {
  isShared,
  readPosition,
  type IndexDatabase,
  type Position,
} from './database.ts';
import { openOffer, type Offers } from './own-rows.ts';
import { addSearchTexts } from './search-texts.ts';

// Stored indexes hold digests of this form.
const digestOf = (item: object) => hash('sha256', JSON.stringify(item));
const follow = <R extends object>(table: Table) =>
  new Follower<R>(table, 'id', digestOf);

const FOLLOWERS = {
  row: follow<SearchedRow>(narrow(MESSAGES, ...SEARCHED_COLUMNS)),
  verdict: follow<StoredVerdict>(VERDICTS),
  cause: follow<StoredCause>(CAUSES),
};

export type Slice = NonNullable<Awaited<ReturnType<typeof readSlice>>>;

/** From an offer or the ledger. Nothing, if the board has gone back. */
async function readRows(
  board: Board,
  from: Cursor,
  size: number,
  offers?: Offers,
) {
  const { row: follower } = FOLLOWERS;
  const offer = offers?.take(board.name, from.place);
  if (offer && !(await MARKED.seals.hasGoneBack(board, offer.seal))) {
    if (await follower.hasGoneBack(board, from)) return undefined;
    const { rows: records, receipts } = openOffer(offer, from.place);
    const cursor = follower.cursorAt(records.at(-1) as SearchedRow);
    return { records, cursor, isLast: false, receipts };
  }
  const page = await follower.readAfter(board, from, size);
  return (
    page && {
      ...page,
      receipts: await receiptsOfRows(board, from.place + 1, page.cursor.place),
    }
  );
}

/** The next rows, verdicts and causes. Nothing, if the board has gone back. */
export async function readSlice(
  board: Board,
  from: Position,
  size: number,
  offers?: Offers,
) {
  const cursorOf = (name: keyof typeof FOLLOWERS) => ({
    place: from[`${name}_id`],
    digest: from[`${name}_mark`],
  });
  const [rows, verdicts, causes] = await Promise.all([
    readRows(board, cursorOf('row'), size, offers),
    FOLLOWERS.verdict.readAfter(board, cursorOf('verdict'), size),
    FOLLOWERS.cause.readAfter(board, cursorOf('cause'), size),
  ]);
  if (!rows || !verdicts || !causes) return undefined;
  const pages = [rows, verdicts, causes];
  return {
    board: board.name,
    from,
    cursors: pages.flatMap(({ cursor }) => [cursor.place, cursor.digest]),
    isLast: pages.every(({ isLast }) => isLast),
    rows: rows.records,
    receipts: rows.receipts,
    verdicts: await withCodeIds(board, verdicts.records),
    causes: causes.records,
  };
}

/** False if another process that shares the index has moved it on meanwhile. */
export function storeSlice(database: IndexDatabase, slice: Slice): boolean {
  const { from, verdicts, causes } = slice;
  const rows = slice.rows.map(decodeRow);
  if (rows.length + verdicts.length + causes.length === 0) return true;
  const store = database.transaction(() => {
    if (digestOf(readPosition(database)) !== digestOf(from)) return false;
    const attempts = new AttemptWriter(database);
    addRows(database, attempts, rows, slice.receipts);
    if (isShared(database)) addSearchTexts(database, from.row_id, rows);
    addVerdictsAndCauses(database, attempts, verdicts, causes);
    attempts.finish();
    database
      .prepare(
        `UPDATE position SET row_id = ?, row_mark = ?, verdict_id = ?,
           verdict_mark = ?, cause_id = ?, cause_mark = ?, election_event_id = ?`,
      )
      .run(
        slice.cursors,
        from.election_event_id ??
          findElectionEventId(slice.board, listElectionEventIds(rows)),
      );
    return true;
  });
  return store.immediate();
}
