import { mkdirSync, readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { isGranted, type PlacedBoard } from '../core/events/election-event.ts';
import {
  latestCheckpoint,
  type LatestCheckpoint,
} from '../ledger/checkpoints.ts';
import type { Ledger } from '../ledger/ledger.ts';
import {
  Catalogue,
  type CatalogueSources,
  type Listing,
} from '../clients/catalogue.ts';
import type { Board } from '../ledger/select.ts';
import { Refusal } from './http/reply.ts';
import { BoardIndex } from '../board-index/board-index.ts';
import {
  eraseIndex,
  INDEX_EXTENSION,
  indexPath,
  isErased,
} from '../board-index/database.ts';
import { Probe, type Reading } from './probe.ts';

const BOARD_NAME = /^[\w-]{1,128}$/;

type Known = PlacedBoard & { state?: string; isErased?: boolean };

export interface OpenBoard extends Board {
  index: BoardIndex;
  checkpoint: Probe<LatestCheckpoint | undefined>;
}

export interface BoardChoice {
  /** Those that are loaded. */
  names: string[];
  unloaded: string[];
  listing: Reading<Listing>;
  /** The board that was asked for, or the only loaded one. '' asks for none. */
  board?: OpenBoard;
}

/** The ledger's boards. One gets an index when someone first looks at it. */
export class Boards {
  private readonly listing: Probe<Listing>;
  private readonly catalogue?: Catalogue;
  private lastListed?: Known[];
  private readonly opened = new Map<string, OpenBoard>();

  constructor(
    private readonly ledger: Ledger | undefined,
    private readonly directory: string,
    sources: CatalogueSources,
  ) {
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    const catalogue = (this.catalogue =
      ledger && new Catalogue(ledger, sources));
    this.listing = new Probe(catalogue && (() => catalogue.list()));
  }

  /** A board outside `grants` is answered as one that does not exist. */
  async choose(wanted: string | null, grants = ['*']): Promise<BoardChoice> {
    const listing = await this.listing.read();
    if (listing.state === 'ok') this.lastListed = listing.value.boards;
    const known = (this.lastListed ?? this.indexedBoards()).filter(({ name }) =>
      BOARD_NAME.test(name),
    );
    const erased = known.filter((board) => this.dropIfErased(board));
    if (erased.some((it) => it.name === wanted && isGranted(it, grants)))
      throw new Refusal(410, 'error.erased');
    const all = known.filter(
      (board) => !erased.includes(board) && isGranted(board, grants),
    );
    const namesOf = (isUnloaded: boolean) =>
      all
        .filter(({ state }) => (state === 'unloaded') === isUnloaded)
        .map(({ name }) => name);
    const choice = { names: namesOf(false), unloaded: namesOf(true), listing };
    const name = wanted ?? (choice.names.length === 1 ? choice.names[0] : null);
    if (name && all.some((board) => board.name === name)) {
      return { ...choice, board: this.open(name) };
    }
    if (wanted && listing.state === 'ok') {
      throw new Refusal(404, 'error.noBoard');
    }
    return choice;
  }

  /** @param name One that `choose` has listed. */
  indexOf(name: string): BoardIndex {
    return this.open(name).index;
  }

  close(): void {
    for (const { index } of this.opened.values()) index.close();
    this.ledger?.close();
  }

  private dropIfErased(board: Known): boolean {
    const path = indexPath(this.directory, board.name);
    if (!isErased(path)) {
      if (!board.isErased) return false;
      // `erase` has run on another machine.
      eraseIndex(path);
    }
    this.opened.get(board.name)?.index.close();
    this.opened.delete(board.name);
    return true;
  }

  /** For a site that starts while the ledger is down. */
  private indexedBoards(): Known[] {
    return readdirSync(this.directory)
      .filter((file) => file.endsWith(INDEX_EXTENSION))
      .map((file) => ({ name: basename(file, INDEX_EXTENSION) }))
      .filter(({ name }) => this.catalogue?.isOurs(name));
  }

  private open(name: string): OpenBoard {
    if (!this.ledger) throw new Refusal(404, 'error.noBoard');
    const board = { ledger: this.ledger, name };
    const opened = this.opened.get(name) ?? {
      ...board,
      index: new BoardIndex(board, indexPath(this.directory, name)),
      checkpoint: new Probe(() => latestCheckpoint(board)),
    };
    this.opened.set(name, opened);
    return opened;
  }
}
