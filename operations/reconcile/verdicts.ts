import {
  Catalogue,
  loadedBoards,
  type CatalogueSources,
} from '../../clients/catalogue.ts';
import { START } from '../../ledger/follower.ts';
import { MARKED } from '../../ledger/high-water.ts';
import { messageOf } from '../../core/input/errors.ts';
import type { IndexesFor } from '../../ledger/indexes/index.ts';
import { JudgedEvents } from '../../ledger/indexes/judged-events.ts';
import { isLedgerError, type Ledger } from '../../ledger/ledger.ts';
import { PerVersion } from '../../ledger/per-version.ts';
import type { Board } from '../../ledger/select.ts';
import { scanFailureRows } from './failure-rows.ts';
import type { BoardProgress, Report } from './report.ts';

/** A board with this many unjudged rows is read no further until some are judged. */
export const MAX_UNJUDGED = 5_000;
/** About a quarter of an hour's, at election-day load. */
const NEWEST_VERDICTS = 100_000;

export interface VerdictSources {
  ledger: Ledger;
  indexesFor: IndexesFor;
  lookups: CatalogueSources;
  /** Default: its own. */
  catalogue?: Catalogue;
}

type Pass = Pick<Report, 'at' | 'patienceMs' | 'boards'>;

const UNREAD: BoardProgress = { readUpTo: 0, completeAt: 0, unjudged: [] };

/** Looks for failure rows that have no verdict. */
export class VerdictCheck {
  private readonly newest = new Map<string, JudgedEvents>();
  /** Each board's version, as the last pass listed it. */
  versions = new Map<string, string | undefined>();
  private readonly progress = new PerVersion<BoardProgress>();
  private readonly catalogue: Catalogue;

  constructor(
    private readonly sources: VerdictSources,
    private readonly newestVerdicts = NEWEST_VERDICTS,
  ) {
    this.catalogue =
      sources.catalogue ?? new Catalogue(sources.ledger, sources.lookups);
  }

  /**
   * Reads on in each board of the deployment, and updates `boards` as it goes.
   *
   * @throws unless every board was read to its end, once the others are done.
   */
  async run(pass: Pass, deadline: number): Promise<void> {
    const { boards } = pass;
    const listedAt = Date.now();
    this.versions = new Map();
    const listing = await this.catalogue.list();
    const problems = listing.problem ? [listing.problem] : [];
    const loaded = loadedBoards(listing);
    this.versions = new Map(loaded.map(({ name, version }) => [name, version]));
    for (const name of listing.problem ? [] : Object.keys(boards)) {
      if (!loaded.some((board) => board.name === name)) delete boards[name];
    }
    const completeAt = ({ name }: Board) => boards[name]?.completeAt ?? 0;
    for (const board of loaded.sort((a, b) => completeAt(a) - completeAt(b))) {
      try {
        const progress = await this.progress.ask(
          board,
          () => this.readOn(board, pass, deadline),
          { isFinal: ({ unjudged }) => unjudged.length === 0 },
        );
        const completeAt = Math.max(progress.completeAt, listedAt);
        boards[board.name] = { ...progress, completeAt };
      } catch (error) {
        if (isLedgerError(error, 'unavailable')) throw error;
        // A board that is not there has no row to judge.
        if (isLedgerError(error, 'board-missing', 'table-missing')) continue;
        problems.push(`${board.name}: ${messageOf(error)}`);
      }
    }
    if (problems.length === 0) return;
    const others =
      problems.length > 1 ? `, and ${problems.length - 1} more` : '';
    throw new Error(`${problems[0]}${others}`);
  }

  private async readOn(board: Board, pass: Pass, deadline: number) {
    const startedAt = Date.now();
    const lastId = await board.ledger.highestRowId(board.name);
    let progress = pass.boards[board.name] ?? UNREAD;
    const { lastSeal = START, readUpTo } = progress;
    if (
      readUpTo > lastId ||
      (await MARKED.seals.hasGoneBack(board, lastSeal))
    ) {
      progress = UNREAD;
    }
    const advance = (change: Partial<BoardProgress>) =>
      (pass.boards[board.name] = progress = { ...progress, ...change });
    advance({ lastSeal: await MARKED.seals.readEnd(board) });
    const dropJudged = async (needsAll: boolean) => {
      const ids = progress.unjudged.map(({ eventId }) => eventId);
      const judged = await this.findJudged(board, ids, needsAll);
      const unjudged = progress.unjudged.filter(
        (row) => !judged.has(row.eventId),
      );
      advance({ unjudged });
    };
    const isDue = () =>
      progress.unjudged.length >= MAX_UNJUDGED ||
      progress.unjudged.some(
        ({ seenAt }) => seenAt + pass.patienceMs <= pass.at,
      );

    await dropJudged(false);
    if (isDue()) await dropJudged(true);
    const pages = scanFailureRows(board, progress.readUpTo, lastId, (ids) =>
      this.findJudged(board, ids, false),
    );
    while (progress.unjudged.length < MAX_UNJUDGED && Date.now() < deadline) {
      const page = await pages.next();
      if (page.done) break;
      const seenAt = Date.now();
      const found = page.value.failures.map(({ row, failure: { id, at } }) => ({
        row,
        eventId: id,
        at,
        seenAt,
      }));
      advance({
        readUpTo: page.value.upTo,
        unjudged: [...progress.unjudged, ...found],
      });
      if (progress.unjudged.length >= MAX_UNJUDGED) await dropJudged(true);
    }
    if (progress.readUpTo < lastId) {
      throw new Error(
        `read up to row ${progress.readUpTo} of ${lastId} so far`,
      );
    }
    return advance({ completeAt: startedAt });
  }

  /**
   * `doctor` has no time to read every verdict of a large board. The newest show
   * that a row is judged, and all are read only before a row is called unjudged.
   */
  private async findJudged(board: Board, ids: string[], needsAll: boolean) {
    if (ids.length === 0) return new Set<string>();
    const { judged } = this.sources.indexesFor(board.name);
    if (needsAll || judged.isLoaded) {
      this.newest.delete(board.name);
      return judged.find(ids);
    }
    const newest =
      this.newest.get(board.name) ??
      (await JudgedEvents.ofNewest(board, this.newestVerdicts));
    this.newest.set(board.name, newest);
    return newest.find(ids);
  }
}
