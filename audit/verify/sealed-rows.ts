// Holds Sequent's table to the seals. After the first seal, a row may lack one
// only if Sequent could have written it directly: it is no event of Keycloak's, and
// no copy of a statement that a seal covers.

import {
  hashRecord,
  type EarlierRun,
  type SealedPart,
} from '../../ledger/seals/record.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { systemSignatureOf } from '../../core/statements/decode.ts';
import { USER_EVENT_KIND } from '../../core/statements/dialects.ts';
import { decodeDirectEvent } from '../../core/statements/direct-writes.ts';
import type { AuditedRow } from './audited-row.ts';
import type { Findings } from './findings.ts';
import { Fingerprints, toFingerprint } from './fingerprints.ts';
import { IdSet } from './id-set.ts';
import { NumberedCheck } from './numbered-check.ts';
import { NOT_AS_FIXED, NOT_AS_SEALED, type TableCheck } from './own-tables.ts';
import type { IdRange } from './report.ts';

/** Sequent writes these directly, and equal ones for many voters in a second. */
const BULK_KINDS = ['SendTemplate', 'SendCommunications'];

export class SealedRowCheck implements TableCheck {
  readonly sealed = new IdSet();
  /** Rows without a seal, in the ranges that the auditor accepts. */
  readonly accepted = new IdSet();
  /** The Keycloak rows before the first seal that the auditor does not accept. */
  readonly earlierEvents = new IdSet();
  /** The last row that the seals know of. */
  lastId = 0;
  private readonly seen = new IdSet();
  private readonly check = new NumberedCheck();
  /** A statement has one valid system signature, so that stands for it. */
  private readonly statements = new Fingerprints();
  private readonly direct: [id: number, statement: bigint][] = [];

  constructor(
    private readonly acceptedRanges: IdRange[],
    private readonly findings: Findings,
  ) {}

  get lastEarlier(): number {
    return this.check.lastEarlier;
  }

  fixEarlier(runs: EarlierRun[]): void {
    this.check.fixEarlier(runs);
    this.lastId = Math.max(this.lastId, this.lastEarlier);
  }

  expect(part: SealedPart): void {
    this.check.expect(part);
    this.lastId = Math.max(this.lastId, part.firstId + part.hashes.length - 1);
  }

  add(row: AuditedRow): void {
    const { id, statement_kind: kind } = row;
    this.seen.add(id);
    const statement = toFingerprint(systemSignatureOf(row.message));
    const standing = this.check.add(id, hashRecord(MESSAGES, row));
    if (standing === 'sealed') {
      this.sealed.add(id);
      return this.statements.add(statement);
    }
    if (standing === 'changed') {
      return this.findings.addRow('seal-mismatch', id, NOT_AS_SEALED);
    }
    const isEarlier = standing === 'earlier';
    if (isEarlier && !BULK_KINDS.includes(kind)) this.statements.add(statement);
    if (
      this.acceptedRanges.some(([first, last]) => id >= first && id <= last)
    ) {
      this.accepted.add(id);
    } else if (kind !== USER_EVENT_KIND || decodeDirectEvent(row)) {
      if (!isEarlier) this.direct.push([id, statement]);
    } else if (isEarlier) this.earlierEvents.add(id);
    else {
      const message =
        'unsealed: a Keycloak event that the service did not write';
      this.findings.addRow('unsealed', id, message);
    }
  }

  /** Rows that are absent are left to the check of the ids. */
  finish(): void {
    for (const [id, statement] of this.direct) {
      if (this.statements.indexOf(statement) < 0) continue;
      const message = "unsealed: a copy of another row's signed statement";
      this.findings.addRow('unsealed', id, message);
    }
    const { absent, changedRuns } = this.check.finish();
    for (const id of absent) {
      if (!this.seen.has(id)) continue;
      const message =
        'it stands above its seal, or took the id of a sealed row';
      this.findings.addRow('seal-mismatch', id, message);
    }
    for (const range of changedRuns) {
      this.findings.add('seal-mismatch', range, NOT_AS_FIXED);
    }
  }
}
