// The end of a board's chain of seals, as one writer knows it. A seal's id is
// its table's key, so of two writers that extend the same end, one fails whole.
//
// It builds on whatever seal is last, without judging it. That vouches for
// nothing, because `verify` checks each seal's own signature, and the log goes on
// after a forged one. If its own end is gone, as after a restore, it goes on from
// the board's, and first attests that the board went back.

import type { SigningKey } from '../../core/statements/keys.ts';
import { toAttestationInsert } from '../attestations.ts';
import { START } from '../follower.ts';
import { MARKED, type HighWaterMark } from '../high-water.ts';
import {
  hasHandedOver,
  readKeyChanges,
  type KeyChange,
} from '../key-changes.ts';
import { LedgerError, type Insert, type Values } from '../ledger.ts';
import type { Board } from '../select.ts';
import { isNumbered, MESSAGES, SEALED_TABLES, SEALS } from '../tables.ts';
import { hashEarlierRecords } from './earlier.ts';
import {
  decodeSeal,
  hashRecord,
  hashSeal,
  lastIdIn,
  signSeal,
  type Seal,
  type SealedEvents,
  type SealedPart,
  type StoredSeal,
} from './record.ts';
import { EMPTY_CHAIN, findLastSeal } from './stored.ts';

export class SealChain {
  private head = EMPTY_CHAIN;
  private keyChanges: KeyChange[] = [];
  private mark?: HighWaterMark;
  /** When the seal was made that the board has lost, until that is attested. */
  private lostAt?: number;
  /** The board's version before `head` was read, and that which our own last commit left. */
  private readAt?: string;
  private leftAt?: string;

  constructor(
    private readonly board: Board,
    private readonly onSeal?: (mark: HighWaterMark) => void,
  ) {}

  get lastId(): number {
    return this.head.id;
  }

  /** Learns of other writers' seals. False if nobody else has written, which it tells without a query. */
  async catchUp(): Promise<boolean> {
    const { ledger, name } = this.board;
    const version = await ledger.version?.(name);
    if (version !== undefined && version === this.leftAt) return false;
    this.readAt = this.leftAt = undefined;
    await this.readHead();
    this.readAt = version;
    return true;
  }

  private async readHead(): Promise<void> {
    const { board, mark } = this;
    const end = await MARKED.seals.readEnd(board);
    if (end.digest === (mark ?? START).digest) return;
    if (mark && (await MARKED.seals.hasGoneBack(board, mark))) {
      this.lostAt ??= mark.at;
    }
    const last = await findLastSeal(board);
    // A key change takes a seal, so no writer can go on without seeing it.
    this.keyChanges = await readKeyChanges(board);
    if (last && last.id > 0) {
      // A forged seal can claim any time.
      this.moveTo(
        last,
        Math.min(decodeSeal(last.record)?.timeMs ?? Infinity, Date.now()),
      );
    } else [this.head, this.mark] = [EMPTY_CHAIN, undefined];
  }

  /** Writes what must precede any other seal. The first of all fixes what the board holds. */
  async start(key: SigningKey): Promise<void> {
    const { board, lostAt } = this;
    if (this.head.id === 0) {
      const earlier = await hashEarlierRecords(board);
      await this.extend(key, [], { parts: [], workflows: [], earlier });
    }
    if (lostAt === undefined) return;
    const record = { kind: 'went-back', lostAt } as const;
    await this.commit(key, [
      await toAttestationInsert(board, this.head.id + 1, record),
    ]);
    this.lostAt = undefined;
  }

  /** Inserts everything and its seal, or nothing. */
  async commit(
    key: SigningKey,
    inserts: Insert[],
    workflows: SealedEvents[] = [],
  ): Promise<StoredSeal | undefined> {
    const filled = inserts.filter(({ rows }) => rows.length > 0);
    if (filled.length === 0) return undefined;
    const { name } = this.board;
    if (this.keyChanges.some((change) => hasHandedOver(name, change, key))) {
      throw new LedgerError(
        'retired-key',
        `the key of board ${name} was changed, and this worker still has the old one`,
      );
    }
    const parts = filled.map(toPart);
    return this.extend(key, filled, { parts, workflows, earlier: [] });
  }

  private async extend(
    key: SigningKey,
    inserts: Insert[],
    content: Pick<Seal, 'parts' | 'workflows' | 'earlier'>,
  ): Promise<StoredSeal> {
    const { ledger, name } = this.board;
    const id = this.head.id + 1;
    const link = {
      board: name,
      id,
      previous: this.head.hash,
      timeMs: Date.now(),
    };
    const seal: StoredSeal = {
      id,
      last_row: lastIdIn(content, MESSAGES),
      ...signSeal({ ...link, ...content }, key),
    };
    const readAt = this.leftAt ?? this.readAt;
    this.readAt = this.leftAt = undefined;
    // The seal first: the proof in immudb/snapshot-reuse.ts needs that.
    const all = [{ table: SEALS, rows: [seal] }, ...inserts];
    this.leftAt = (await ledger.commit(name, all, readAt)) ?? undefined;
    const mark = this.moveTo(seal, link.timeMs);
    this.onSeal?.(mark);
    return seal;
  }

  private moveTo(seal: StoredSeal, at: number): HighWaterMark {
    this.head = { id: seal.id, hash: hashSeal(seal) };
    const cursor = MARKED.seals.cursorAt(seal);
    return (this.mark = {
      board: this.board.name,
      table: 'seals',
      at,
      ...cursor,
    });
  }
}

function toPart({ table, rows }: Insert): SealedPart {
  const idOf = (row?: object) => Number((row as Values).id);
  const firstId = isNumbered(table) ? idOf(rows[0]) : 0;
  const isInOrder =
    !isNumbered(table) || rows.every((row, at) => idOf(row) === firstId + at);
  if (!SEALED_TABLES.includes(table) || !isInOrder) {
    throw new Error(`${table.name} is no sealed table, or its ids have a gap`);
  }
  const hashes = rows.map((row) => hashRecord(table, row));
  return { table: table.name, firstId, hashes };
}
