import type { StoredRow } from '../../core/statements/row.ts';
import type { StoredAttestation } from '../../ledger/attestations.ts';
import {
  decodeSeal,
  hashSeal,
  type StoredSeal,
} from '../../ledger/seals/record.ts';
import {
  ATTESTATIONS,
  MESSAGES,
  SEALS,
  VERDICTS,
} from '../../ledger/tables.ts';
import { archiveWriter } from '../exports/write.ts';
import type { Page } from '../seals/snapshot.ts';
import { CompletenessCheck } from '../verify/completeness-check.ts';
import { countIds, Findings } from '../verify/findings.ts';
import { kindOf, ROW_KINDS, toCommitment, toSalt } from './commitments.ts';
import { FILES, type ClosingStatement } from './statement.ts';

/** For each file, the text that comes next in it. */
export type Pieces = [path: string, text: string][];

// The first and the last compared event are two voters' logins.
const toHour = (time: string) => `${time.slice(0, 13)}:00Z`;

/** All that follows from an export. `close` writes it, and `verify` derives it again. */
export class Derivation {
  readonly counts = { rows: 0, logins: 0, failures: 0, other: 0, verdicts: 0 };
  private lastSeal?: StoredSeal;
  private readonly completeness = new CompletenessCheck();
  readonly start: Pieces = [
    [FILES.csv, archiveWriter.header],
    ...ROW_KINDS.map((kind): Pieces[0] => [FILES[kind], '']),
  ];

  constructor(private readonly saltKey: Buffer) {}

  add({ table, records }: Page): Pieces {
    if (table === VERDICTS) this.counts.verdicts += records.length;
    if (table === ATTESTATIONS)
      for (const record of records as StoredAttestation[])
        this.completeness.add(record);
    for (const stored of table === SEALS ? (records as StoredSeal[]) : []) {
      this.lastSeal = stored;
      const seal = decodeSeal(stored.record);
      if (seal) this.completeness.addSeal(seal);
    }
    if (table !== MESSAGES) return [];

    const rows = records as StoredRow[];
    const lines = { logins: '', failures: '', other: '' };
    for (const row of rows) {
      const kind = kindOf(row);
      lines[kind] += `${toCommitment(toSalt(this.saltKey, row.id), row)}\n`;
      this.counts[kind]++;
    }
    this.counts.rows += rows.length;
    return [
      [FILES.csv, archiveWriter.format(rows)],
      ...ROW_KINDS.map((kind): Pieces[0] => [FILES[kind], lines[kind]]),
    ];
  }

  /** The statement's fields that follow from the records. */
  summarize() {
    const { lastSeal: seal, counts } = this;
    const { compared, restores, recovered_rows } = this.completeness.finish(
      new Findings(),
      counts.rows,
    ).completeness;
    return {
      last_seal: seal
        ? { id: seal.id, hash: hashSeal(seal).toString('base64') }
        : null,
      counts: { ...counts, recovered: countIds(recovered_rows) },
      compared: compared && {
        with: "Keycloak's stored events",
        first_hour: toHour(compared.since),
        last_hour: toHour(compared.until),
        unchecked_rows: compared.unchecked_rows,
      },
      restores: restores.map(({ after_row, stored_again }) => ({
        after_row,
        stored_again: countIds(stored_again),
      })),
    } satisfies Partial<ClosingStatement>;
  }
}
