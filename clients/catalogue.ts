// The one list of a deployment's boards.
//
// It keeps true that:
// - a board that is unloaded or unreadable is listed as that, and hides no other;
// - if Hasura or the ledger cannot list, the last good list stands in, and the
//   listing says that it may lack new boards;
// - a board that has not changed costs one cheap call, and for a worker a closed one costs
//   that only now and then, until it grows again.

import { Standings } from '../audit/completeness/standings.ts';
import {
  toBoardPrefix,
  type ElectionEvent,
} from '../core/events/election-event.ts';
import { messageOf } from '../core/input/errors.ts';
import {
  BoardUnloadedError,
  isLedgerError,
  type Ledger,
} from '../ledger/ledger.ts';
import { isStillAt } from '../ledger/per-version.ts';
import type { Board } from '../ledger/select.ts';
import { ATTESTATIONS, MESSAGES } from '../ledger/tables.ts';
import type { Postgres } from './sequent/postgres.ts';

export interface ListedBoard extends Board {
  state: 'live' | 'closed' | 'unloaded' | 'unreadable';
  /** Why it cannot be read. */
  cause?: string;
  /** Of a closed board: its personal data is erased; no row has come lately. */
  isErased?: boolean;
  isQuiet?: boolean;
  /** While this stays the same, there is nothing new to read. Of a closed board, it may be minutes old. */
  version?: string;
  /** As Hasura says. A board's name holds only the start of its tenant's id. */
  election?: ElectionEvent;
}

export interface Listing {
  /** By name. */
  boards: ListedBoard[];
  /** Why a board may be missing from them. */
  problem?: string;
}

export interface CatalogueSources {
  /** Without it, every board in the ledger is ours. */
  slug?: string;
  /** It knows the boards that immudb hides from a user, and those with other names. */
  hasura?: Pick<Postgres, 'select'>;
}

const BOARDS = `
  SELECT bulletin_board_reference ->> 'database_name' AS board,
    bulletin_board_reference ->> 'is_archived' IS DISTINCT FROM 'true' AS "isActive",
    tenant_id::text AS "tenantId", id::text AS "electionEventId"
  FROM sequent_backend.election_event
  WHERE bulletin_board_reference ->> 'database_name' IS NOT NULL`;

type HasuraBoard = ElectionEvent & { board: string; isActive: boolean };

/** How long a worker leaves a closed board alone. */
export const CLOSED_REST_MS = 5 * 60_000;
// So long after a late row, it is watched like a live one: it may have been closed by mistake.
const QUIET_AFTER_MS = 3600_000;

interface Remembered {
  listed: ListedBoard;
  askedAt: number;
  /** Of a closed board: its last row, and when that was first seen after the close. */
  lastRow?: number;
  grewAt?: number;
}

export class Catalogue {
  private readonly remembered = new Map<string, Remembered>();
  private inLedger?: string[];
  private inHasura: string[] = [];
  private elections = new Map<string, ElectionEvent>();

  constructor(
    private readonly ledger: Ledger,
    private readonly sources: CatalogueSources = {},
    private readonly restMs = 0,
    private readonly standings = new Standings(),
  ) {}

  /** Ends a board's rest, since this process has written to it. */
  wake(name: string): void {
    const known = this.remembered.get(name);
    if (known) known.askedAt = 0;
  }

  /** Whether the name is one that this deployment's readers derive. */
  isOurs(name: string): boolean {
    const { slug } = this.sources;
    return slug === undefined
      ? name !== 'defaultdb'
      : name.startsWith(toBoardPrefix(slug));
  }

  /**
   * @param versions Of the boards that the caller watches itself, and found unchanged.
   * @throws LedgerError if the ledger is down, or nothing can stand in for its list.
   */
  async list(versions?: Map<string, string | undefined>): Promise<Listing> {
    const { ledger, sources } = this;
    let problem: string | undefined;
    await Promise.all([
      sources.hasura?.select<HasuraBoard>(BOARDS).then(
        (rows) => {
          this.inHasura = rows
            .filter((row) => row.isActive)
            .map(({ board }) => board);
          this.elections = new Map(
            rows
              .filter((row) => row.tenantId && row.electionEventId)
              .map((row) => [row.board, row]),
          );
        },
        (error) => (problem = messageOf(error)),
      ),
      ledger.listDatabases().then(
        (names) => (this.inLedger = names.filter((name) => this.isOurs(name))),
        (error: unknown) => {
          const isDown = isLedgerError(error, 'unavailable', 'denied');
          if (isDown || !(this.inLedger ?? sources.hasura)) throw error;
          problem = messageOf(error);
        },
      ),
    ]);
    const names = new Set([...(this.inLedger ?? []), ...this.inHasura]);
    const boards = await Promise.all(
      [...names].sort().map((name) =>
        this.examine({
          ledger,
          name,
          election: this.elections.get(name),
          version: versions?.get(name),
        }),
      ),
    );
    return { boards: boards.flat(), problem };
  }

  /** Nothing for a database that holds no log, unless Hasura says that it should. */
  private async examine({
    version: seen,
    ...board
  }: Omit<ListedBoard, 'state'>): Promise<ListedBoard[]> {
    const { ledger, name } = board;
    const before = this.remembered.get(name);
    const askedAt = Date.now();
    if (before?.listed.isQuiet && askedAt - before.askedAt < this.restMs)
      return [{ ...before.listed, ...board }];
    const remember = (found: Omit<Remembered, 'askedAt'>) => {
      const isQuiet =
        found.grewAt === undefined
          ? undefined
          : askedAt - found.grewAt > QUIET_AFTER_MS;
      const listed = { ...found.listed, ...board, isQuiet };
      this.remembered.set(name, { ...found, listed, askedAt });
      return [listed];
    };
    const isExpected = this.inHasura.includes(name);
    try {
      const known = before?.listed.version;
      const version =
        seen && seen === known ? seen : await ledger.version?.(name);
      if (before && version && version === known) return remember(before);
      const tables = await ledger.listTables(name);
      if (tables.includes(MESSAGES.name)) {
        const live = { ...board, state: 'live', version } as const;
        const mayBeClosed = tables.includes(ATTESTATIONS.name);
        return remember(
          mayBeClosed ? await this.readClose(live, before) : { listed: live },
        );
      }
      const cause = `board ${board.name} has no table ${MESSAGES.name}`;
      return isExpected ? [{ ...board, state: 'unreadable', cause }] : [];
    } catch (error) {
      if (isLedgerError(error, 'unavailable')) throw error;
      const cause = messageOf(error);
      if (error instanceof BoardUnloadedError) {
        return [{ ...board, state: 'unloaded', cause }];
      }
      if (isLedgerError(error, 'board-missing') && !isExpected) return [];
      return [{ ...board, state: 'unreadable', cause }];
    }
  }

  private async readClose(live: ListedBoard, before?: Remembered) {
    const standing = await this.standings.read(live).catch(() => undefined);
    // In doubt it is live, and whoever works on it meets the fault.
    if (!standing) return { listed: { ...live, version: undefined } };
    if (!standing.closed) return { listed: live };
    const lastRow = await live.ledger.highestRowId(live.name);
    const version = (await isStillAt(live)) ? live.version : undefined;
    const seenAt = lastRow === before?.lastRow ? before.grewAt : Date.now();
    const isErased = standing.erasedAt !== undefined;
    return {
      listed: { ...live, state: 'closed', isErased, version } as const,
      lastRow,
      grewAt: lastRow > standing.closed.lastRow ? seenAt : 0,
    };
  }
}

/** The boards to work on. An unreadable one is among them, so that its fault is met. */
export function loadedBoards({ boards }: Listing): ListedBoard[] {
  return boards.filter(({ state }) => state !== 'unloaded');
}

/** The boards on which voters may be logging in. */
export function activeBoards(listing: Listing): ListedBoard[] {
  return loadedBoards(listing).filter(({ isQuiet }) => !isQuiet);
}
