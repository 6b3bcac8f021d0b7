// Follows a board's chain of seals, and tells each table's check what to expect.
// A seal counts only by its own signature: being chained to proves nothing,
// because a writer builds on whatever seal it finds.

import type { StoredAttestation } from '../../ledger/attestations.ts';
import type { Values } from '../../ledger/ledger.ts';
import { FORMAT_VERSION } from '../../ledger/schema.ts';
import {
  decodeSeal,
  hashSeal,
  lastIdIn,
  type Seal,
  type StoredSeal,
} from '../../ledger/seals/record.ts';
import { EMPTY_CHAIN } from '../../ledger/seals/stored.ts';
import {
  ATTESTATIONS,
  FORMAT,
  isNumbered,
  MESSAGES,
  SEALED_TABLES,
  SEALS,
} from '../../ledger/tables.ts';
import type { Page } from '../seals/snapshot.ts';
import type { BoardKeys } from './board-keys.ts';
import { CompletenessCheck } from './completeness-check.ts';
import { isValidSignature, toKeyText } from './ed25519.ts';
import { formatRange, type Findings } from './findings.ts';
import {
  KeyedTableCheck,
  NumberedTableCheck,
  type TableCheck,
} from './own-tables.ts';
import type { FindingCode, IdRange, SealSummary } from './report.ts';
import { SealedRowCheck } from './sealed-rows.ts';

export class SealCheck {
  readonly rows: SealedRowCheck;
  readonly completeness = new CompletenessCheck();
  /** The last seal so far. */
  head = EMPTY_CHAIN;
  private readonly tables = new Map<string, TableCheck>();
  private readonly hashes = new Map<number, Buffer | undefined>();
  private readonly formats = new Set<unknown>();
  private hasOwnRecords = false;
  private isPastSeals = false;
  private aboveFirstSeal = 0;
  private firstTime: string | null = null;

  constructor(
    private readonly board: string,
    private readonly accepted: IdRange[],
    private readonly keys: BoardKeys,
    private readonly findings: Findings,
  ) {
    this.rows = new SealedRowCheck(accepted, findings);
    for (const table of SEALED_TABLES) {
      const Check = isNumbered(table) ? NumberedTableCheck : KeyedTableCheck;
      const check = table === MESSAGES ? this.rows : new Check(table, findings);
      this.tables.set(table.name, check);
    }
  }

  /** Returns how to get this seal's hash, once the seals have come. */
  watch(id: number): () => Buffer | undefined {
    this.hashes.set(id, undefined);
    return () => this.hashes.get(id);
  }

  async addSeals(page: StoredSeal[]): Promise<void> {
    const opened = await Promise.all(page.map(openSeal));
    page.forEach((stored, index) => this.addSeal(stored, opened[index]));
  }

  addRecords({ table, records }: Page): void {
    if (!isNumbered(table)) this.isPastSeals = true;
    for (const record of records) {
      if (table === FORMAT) this.formats.add((record as Values).version);
      else if (table !== MESSAGES) this.hasOwnRecords = true;
      if (table === ATTESTATIONS)
        this.completeness.add(record as StoredAttestation);
      if (this.head.id > 0) this.tables.get(table.name)?.add(record);
      else this.aboveFirstSeal++;
    }
  }

  finish(): SealSummary {
    for (const check of this.tables.values()) check.finish();
    if (this.head.id > 0 && this.aboveFirstSeal > 0) {
      const message = `no export has a record above the first seal, and this file has ${this.aboveFirstSeal}`;
      this.report('seal-chain', '', message);
    }
    const isBornSealed =
      this.formats.has(FORMAT_VERSION) && !this.formats.has(1);
    if (this.head.id === 0 && this.hasOwnRecords && isBornSealed) {
      this.report(
        'seal-chain',
        '',
        "all are missing, yet the board's format has them",
      );
    }
    return {
      board: this.board,
      count: this.head.id,
      first_time: this.firstTime,
      earlier_rows: this.rows.lastEarlier,
      accepted: this.accepted,
    };
  }

  private addSeal(stored: StoredSeal, seal: Seal | undefined): void {
    const { id } = stored;
    const previous = this.head;
    if (id <= previous.id || this.isPastSeals) {
      return this.report('seal-chain', id, 'it is out of order');
    }
    this.head = { id, hash: hashSeal(stored) };
    if (this.hashes.has(id)) this.hashes.set(id, this.head.hash);
    if (id > previous.id + 1) {
      this.report(
        'seal-chain',
        formatRange([previous.id + 1, id - 1]),
        'missing',
      );
    } else if (seal && !seal.previous.equals(previous.hash)) {
      this.report('seal-chain', id, 'it does not follow the seal before it');
    }
    if (!seal) {
      this.report('seal-signature', id, 'it has no valid signature');
    } else if (!this.keys.creditSeal(seal.key, id)) {
      const message = `it is signed with ${toKeyText(seal.key)}, which is not the board's key`;
      this.report('seal-signature', id, message);
    } else if (seal.board !== this.board || seal.id !== id) {
      const message = `it was made as seal ${seal.id} of board ${seal.board}`;
      this.report('seal-chain', id, message);
    } else this.accept(stored, seal);
  }

  private accept({ id, last_row }: StoredSeal, seal: Seal): void {
    if (last_row !== lastIdIn(seal, MESSAGES)) {
      this.report('seal-mismatch', id, 'its last_row is not what it signed');
    }
    if (id === 1) {
      this.firstTime = new Date(seal.timeMs).toJSON();
      for (const [name, check] of this.tables) {
        check.fixEarlier(seal.earlier.filter(({ table }) => table === name));
      }
    }
    this.completeness.addSeal(seal);
    for (const part of seal.parts) {
      const check = this.tables.get(part.table);
      if (check) check.expect(part);
      else
        this.report(
          'seal-mismatch',
          id,
          `it covers ${part.table}, which this release cannot check`,
        );
    }
  }

  private report(code: FindingCode, id: number | string, message: string) {
    this.findings.addOwn(code, SEALS, String(id), message);
  }
}

/** Undefined unless it is signed with the key that it names. */
async function openSeal({ record, signature }: StoredSeal) {
  const seal = decodeSeal(record);
  const isValid = seal && (await isValidSignature(seal.key, record, signature));
  return isValid ? seal : undefined;
}
