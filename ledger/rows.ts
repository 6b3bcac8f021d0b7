import { DecodeError } from '../core/statements/borsh.ts';
import { tryDecodeMessage } from '../core/statements/decode.ts';
import type { TagTable } from '../core/statements/dialects.ts';
import type { StoredRow } from '../core/statements/row.ts';
import { scan, select, selectByKeys, type Board } from './select.ts';
import { MESSAGES } from './tables.ts';

const DIALECT_PAGE = 20;

/** The rows with ids in (afterId, upTo], in pages. */
export function scanRows(
  board: Board,
  afterId = 0,
  upTo?: number,
): AsyncGenerator<StoredRow[], undefined> {
  return scan<StoredRow>(board, MESSAGES, afterId, { upTo });
}

export function findRows(board: Board, ids: number[]): Promise<StoredRow[]> {
  return selectByKeys<StoredRow>(board, MESSAGES, ids);
}

export interface DialectRow {
  row: StoredRow;
  dialect: TagTable;
}

/** The row at that end of the log, after `afterId`, that shows a dialect. */
export async function findDialectRow(
  board: Board,
  end: 'newest' | 'oldest',
  afterId = 0,
): Promise<DialectRow | undefined> {
  const between = { afterid: afterId, beforeid: Number.MAX_SAFE_INTEGER };
  for (;;) {
    // Plain cast votes are the bulk of the rows that decide nothing.
    const page = await select<StoredRow>(
      board,
      MESSAGES,
      `WHERE id > @afterid AND id < @beforeid AND (version <> '1' OR
       (statement_kind <> 'CastVote' AND statement_kind <> 'CastVoteError'))
       ORDER BY id ${end === 'newest' ? 'DESC' : 'ASC'} LIMIT ${DIALECT_PAGE}`,
      between,
    );
    for (const row of page) {
      const message = tryDecodeMessage(row.message, row.statement_kind);
      if (!(message instanceof DecodeError) && message.dialect) {
        return { row, dialect: message.dialect };
      }
      between[end === 'newest' ? 'beforeid' : 'afterid'] = row.id;
    }
    if (page.length < DIALECT_PAGE) return undefined;
  }
}

/** The dialect of the newest row after `afterId` that shows one. */
export async function newestDialect(
  board: Board,
  afterId = 0,
): Promise<TagTable | undefined> {
  return (await findDialectRow(board, 'newest', afterId))?.dialect;
}
