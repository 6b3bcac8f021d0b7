// Holds our own sealed tables to the seals. Sequent's has `sealed-rows.ts`.

import { createHash } from 'node:crypto';
import type { Values } from '../../ledger/ledger.ts';
import {
  hashRecord,
  type EarlierRun,
  type SealedPart,
} from '../../ledger/seals/record.ts';
import { columnsOf, type Table } from '../../ledger/tables.ts';
import { showValue } from './columns.ts';
import { formatRange, type Findings } from './findings.ts';
import { Fingerprints, toFingerprint } from './fingerprints.ts';
import { IdSet } from './id-set.ts';
import { NumberedCheck } from './numbered-check.ts';

export const NOT_AS_SEALED = 'it is not what its seal covers';
export const NOT_AS_FIXED = 'not what the first seal fixed';

export interface TableCheck {
  fixEarlier(runs: EarlierRun[]): void;
  expect(part: SealedPart): void;
  add(record: object): void;
  finish(): void;
}

/** For a table such as the verdicts'. */
export class NumberedTableCheck implements TableCheck {
  private readonly check = new NumberedCheck();

  constructor(
    private readonly table: Table,
    private readonly findings: Findings,
  ) {}

  fixEarlier(runs: EarlierRun[]): void {
    this.check.fixEarlier(runs);
  }

  expect(part: SealedPart): void {
    this.check.expect(part);
  }

  add(record: object): void {
    const { table, findings } = this;
    const id = Number((record as Values).id);
    const standing = this.check.add(id, hashRecord(table, record));
    if (standing === 'changed') {
      findings.addOwn('seal-mismatch', table, `${id}`, NOT_AS_SEALED);
    } else if (standing === 'unsealed') {
      findings.addOwn('unsealed', table, `${id}`, 'no seal covers it');
    }
  }

  finish(): void {
    const { table, findings } = this;
    const { absent, changedRuns } = this.check.finish();
    for (const ids of absent.ranges().map(formatRange)) {
      findings.addOwn('missing', table, ids, 'missing, yet covered by a seal');
    }
    for (const ids of changedRuns.map(formatRange)) {
      findings.addOwn('seal-mismatch', table, ids, NOT_AS_FIXED);
    }
  }
}

/** For a table such as the receipts', whose records come after all seals. */
export class KeyedTableCheck implements TableCheck {
  private readonly sealed = new Fingerprints();
  private readonly seen = new IdSet();
  private earlier: EarlierRun | undefined;
  private readonly others = createHash('sha256');
  private otherCount = 0;

  constructor(
    private readonly table: Table,
    private readonly findings: Findings,
  ) {}

  fixEarlier([run]: EarlierRun[]): void {
    this.earlier = run;
  }

  expect({ hashes }: SealedPart): void {
    for (const hash of hashes) this.sealed.add(toFingerprint(hash));
  }

  add(record: object): void {
    const { table, findings } = this;
    const hash = hashRecord(table, record);
    const index = this.sealed.indexOf(toFingerprint(hash));
    if (index >= 0 && this.seen.add(index)) return;
    this.others.update(hash);
    this.otherCount++;
    // Among earlier records, which are fixed as a whole, none can be singled out.
    if (this.earlier) return;
    const key = showValue((record as Values)[columnsOf(table)[0] ?? '']);
    findings.addOwn('unsealed', table, key, 'no seal covers it');
  }

  finish(): void {
    const { table, findings, earlier } = this;
    const absent = this.sealed.size - this.seen.size;
    if (absent > 0) {
      const message = `${absent} that seals cover, and that are missing or changed`;
      findings.addOwn('missing', table, '', message);
    }
    if (earlier && !this.others.digest().equals(earlier.hash)) {
      const message = `the ${this.otherCount} without a seal are ${NOT_AS_FIXED}, which was ${earlier.count}`;
      findings.addOwn('seal-mismatch', table, '', message);
    }
  }
}
