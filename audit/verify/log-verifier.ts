import { KEY_CHANGES, MESSAGES, SEALS } from '../../ledger/tables.ts';
import type { StoredSeal } from '../../ledger/seals/record.ts';
import { requireCheckpointOf, toOrigin } from '../checkpoints/checkpoint.ts';
import { hashRow } from '../checkpoints/leaf.ts';
import { parseStoredNote } from '../checkpoints/stored-tree.ts';
import type { Page, SnapshotHead } from '../seals/snapshot.ts';
import type { AuditedRow } from './audited-row.ts';
import { CheckpointCheck } from './checkpoint-check.ts';
import { conclude } from './conclude.ts';
import { Findings } from './findings.ts';
import { IdSet } from './id-set.ts';
import { givenCheckpoints, witnessPolicy } from './options.ts';
import type { Caveat, VerifyReport, VerifyOptions } from './report.ts';
import { RowChecker } from './row-checker.ts';
import { RowOrder } from './row-order.ts';
import { SealCheck } from './seal-check.ts';

/** The checks that a whole log gets, on a board or in an export. */
export class LogVerifier {
  readonly findings: Findings;
  readonly ids = new IdSet();
  private highestId = 0;
  private readonly order = new RowOrder();
  private readonly rows: RowChecker;
  private readonly seals: SealCheck | undefined;
  private readonly checkpoints: CheckpointCheck[] = [];

  /** Only a board and an export with seals have a `head`. */
  constructor(
    private readonly options: VerifyOptions,
    private readonly head?: SnapshotHead,
  ) {
    const { publicKeys = [], acceptUnsealed = [] } = options;
    const { witnesses } = witnessPolicy(options);
    const findings = (this.findings = new Findings(options.onFinding));
    this.rows = new RowChecker(publicKeys, findings, head);
    this.seals =
      head &&
      new SealCheck(head.board, acceptUnsealed, this.rows.boardKeys, findings);
    for (const given of givenCheckpoints(options)) {
      if (head) requireCheckpointOf(head.board, given);
      this.checkpoints.push(
        new CheckpointCheck(given, 'given', this.seals, head?.restores),
      );
    }
    if (!head || head.checkpoint === null) return;
    const cosigned = witnesses.length > 0 ? head.cosigned : [];
    // The latest comes with the cosignatures that it has.
    const older = cosigned.filter(
      (note) => !head.checkpoint?.includes(note.slice(note.lastIndexOf('— '))),
    );
    for (const note of [head.checkpoint, ...older]) this.addOwn(head, note);
  }

  /** Checks each page of rows while the next one is being read. */
  async addAll(pages: AsyncIterable<Page>): Promise<void> {
    let checking = Promise.resolve();
    try {
      for await (const { table, records } of pages) {
        await checking;
        if (table === SEALS)
          await this.seals?.addSeals(records as StoredSeal[]);
        else if (table !== MESSAGES) this.seals?.addRecords({ table, records });
        else {
          const rows = (records as AuditedRow[]).filter(this.hasSaneId);
          const checked = this.rows.check(rows);
          const placed = rows.filter((row) => this.place(row));
          // After the columns, which tell a file that was saved again from a forgery.
          checking = checked.then(() =>
            this.seals?.addRecords({ table, records: placed }),
          );
          // It is awaited later, which must not count as unhandled.
          checking.catch(() => undefined);
        }
      }
    } finally {
      await checking;
    }
  }

  /** `knownHighestId` is where the log ends by another account than its rows. */
  async finish(knownHighestId = 0): Promise<VerifyReport> {
    const { findings, ids, highestId, head, seals } = this;
    seals?.addRecords({ table: KEY_CHANGES, records: head?.key_changes ?? [] });
    const sealed = seals && {
      summary: seals.finish(),
      sealedRows: seals.rows.sealed,
      acceptedRows: seals.rows.accepted.size,
    };
    const rows = await this.rows.finish(seals?.rows.sealed);
    this.order.finish(findings);
    const lastId = Math.max(highestId, knownHighestId, seals?.rows.lastId ?? 0);
    for (const gap of ids.gaps(lastId)) findings.add('missing', gap, 'missing');
    const compared = this.checkpoints.map((check) =>
      check.finish({ ids, highestId }, findings),
    );
    const keys = this.rows.boardKeys.publicKeys;
    const own = seals?.completeness.finish(findings, lastId);
    const caveats = [...this.sealCaveats(), ...(own?.caveats ?? [])];
    const report = conclude(
      { findings, rows, keys, compared, caveats, seals: sealed },
      this.options,
    );
    return own ? { ...report, completeness: own.completeness } : report;
  }

  private addOwn({ board }: SnapshotHead, note: string): void {
    const own = parseStoredNote({ note });
    if (own?.origin === toOrigin(board)) {
      this.checkpoints.push(new CheckpointCheck(own, 'board', this.seals));
    } else {
      const message =
        "the board's own checkpoint is no longer readable, or is another board's";
      this.findings.add('checkpoint-signature', null, message);
    }
  }

  private sealCaveats(): Caveat['code'][] {
    const { seals } = this;
    if (!seals) return ['seals-not-carried'];
    if (seals.head.id === 0) return ['no-seals'];
    return seals.rows.earlierEvents.size > 0 ? ['before-first-seal'] : [];
  }

  /** The portal would show a row below 1, and no checkpoint could cover it. */
  private readonly hasSaneId = ({ id }: AuditedRow): boolean => {
    if (id >= 1) return true;
    const message = 'ids start at 1, so it was slipped in';
    this.findings.addRow('out-of-order', id, message);
    return false;
  };

  /** False if the id came before. */
  private place(row: AuditedRow): boolean {
    const { id } = row;
    if (!this.ids.add(id)) {
      this.findings.addRow('duplicate-id', id, 'the id appears again');
      return false;
    }
    this.highestId = Math.max(this.highestId, id);
    this.order.add(id);
    if (this.checkpoints.length > 0) {
      const leafHash = hashRow(row);
      for (const check of this.checkpoints) check.addRow(row, leafHash);
    }
    return true;
  }
}
