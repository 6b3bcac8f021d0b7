// One row in the wrong dialect breaks a page of Sequent's portal for good, and a
// young board has no row that shows its dialect. So when none is set, the
// deployment's other boards are asked before a board gets its first rows.

import { LRUCache } from 'lru-cache';
import { toLogEntries } from '../audit/log-entries.ts';
import { isLedgerError, LedgerError, type Ledger } from '../ledger/ledger.ts';
import {
  findDialectRow,
  newestDialect,
  type DialectRow,
} from '../ledger/rows.ts';
import type { Board } from '../ledger/select.ts';
import { Catalogue, loadedBoards } from './catalogue.ts';
import type { Logger } from './logger.ts';

interface BoardEvidence extends DialectRow {
  board: string;
}

export interface DialectEvidence {
  /** The newest row that shows which dialect Sequent writes. */
  newest?: BoardEvidence;
  unreadBoards: string[];
}

export const SET_DIALECT =
  'Set ELECTORAL_LOG_DIALECT=9.2 (--dialect) for Sequent 9.1 to 9.3.0, 9.4 for 9.3.1 to 9.4, or 2026 for 9.5 to 10.1';

/** We only copy rows of other kinds, which Sequent has signed. */
const COMPOSED_KINDS = ['KeycloakUserEvent', 'SendCommunications'];
/** Boards that start together share one look at the others. */
const EVIDENCE_TTL_MS = 2_000;

/** A 2026 row that we composed may be a guess itself, and proves nothing. */
async function isEvidence(board: Board, { row, dialect }: DialectRow) {
  if (dialect === '9.2' || !COMPOSED_KINDS.includes(row.statement_kind))
    return true;
  const [entry] = await toLogEntries(board, [row]);
  return entry?.event_id === null;
}

async function findEvidence(board: Board): Promise<DialectRow | undefined> {
  // Where our rows are the newest, Windmill's may come before them.
  for (const end of ['newest', 'oldest'] as const) {
    const found = await findDialectRow(board, end);
    // Old 9.2 rows below 2026 ones mean an upgrade, which an operator allowed.
    if (!found || (end === 'oldest' && found.dialect === '9.2')) break;
    if (await isEvidence(board, found)) return found;
  }
  return undefined;
}

export async function readDialectEvidence(
  ledger: Ledger,
  slug: string,
): Promise<DialectEvidence> {
  const found: BoardEvidence[] = [];
  const unreadBoards: string[] = [];
  const listing = await new Catalogue(ledger, { slug }).list();
  for (const { name } of loadedBoards(listing)) {
    try {
      const evidence = await findEvidence({ ledger, name });
      if (evidence) found.push({ ...evidence, board: name });
    } catch (error) {
      if (isLedgerError(error, 'unavailable')) throw error;
      unreadBoards.push(name);
    }
  }
  // In a tie 9.2 wins, since waiting can be undone.
  const [newest] = found.sort(
    (a, b) =>
      b.row.statement_timestamp - a.row.statement_timestamp ||
      b.dialect.localeCompare(a.dialect),
  );
  return { newest, unreadBoards };
}

export function describeEvidence({
  newest,
  unreadBoards,
}: DialectEvidence): string {
  const unread =
    unreadBoards.length > 0
      ? ` (could not read ${unreadBoards.join(', ')})`
      : '';
  if (!newest) {
    return `no dialect is set, and no row of Sequent's was found that shows one, so 2026 is a guess${unread}`;
  }
  const { row, board, dialect } = newest;
  const effect = dialect === '9.2' ? ', so new boards wait' : '';
  return `no dialect is set, and row ${row.id} of board ${board} shows ${dialect}${effect}${unread}`;
}

/** Makes each board's check, which rejects while the board must wait. */
export function makeDialectGuard(
  ledger: Ledger,
  slug: string,
  logger: Logger,
): (board: string) => () => Promise<void> {
  const recent = new LRUCache<string, DialectEvidence>({
    max: 1,
    ttl: EVIDENCE_TTL_MS,
    fetchMethod: () => readDialectEvidence(ledger, slug),
  });
  return (name) => {
    let confirmed = false;
    return async () => {
      if (confirmed) return;
      if (!(await newestDialect({ ledger, name }))) {
        const evidence = await recent.forceFetch(slug);
        const message = `${describeEvidence(evidence)}. ${SET_DIALECT}`;
        if (evidence.newest?.dialect !== '2026') logger.warn(message);
        if (evidence.newest?.dialect === '9.2')
          throw new LedgerError('other-dialect', message);
      }
      confirmed = true;
    };
  };
}
