import { createHash } from 'node:crypto';
import type { EarlierRun, SealedPart } from '../../ledger/seals/record.ts';
import { IdSet } from './id-set.ts';
import type { IdRange } from './report.ts';

/** `earlier` is before the first seal, which fixes such records in runs. */
export type Standing = 'sealed' | 'changed' | 'earlier' | 'unsealed';

/** Holds the records of a numbered table, in the order of their ids, to the seals. */
export class NumberedCheck {
  /** The last id before the first seal. */
  lastEarlier = 0;
  private readonly awaited = new Map<number, Buffer>();
  private readonly absent = new IdSet();
  private runs: EarlierRun[] = [];
  private runsDone = 0;
  private digest = createHash('sha256');
  private readonly changedRuns: IdRange[] = [];

  fixEarlier(runs: EarlierRun[]): void {
    this.runs = runs;
    this.lastEarlier = runs.at(-1)?.lastId ?? 0;
  }

  expect({ firstId, hashes }: SealedPart): void {
    hashes.forEach((hash, offset) => {
      const id = firstId + offset;
      // A writer gives the id of a deleted last record to the next one.
      if (this.awaited.has(id)) this.absent.add(id);
      this.awaited.set(id, hash);
    });
  }

  add(id: number, hash: Buffer): Standing {
    if (id >= 1 && id <= this.lastEarlier) {
      this.endRunsBefore(id);
      this.digest.update(hash);
      return 'earlier';
    }
    const sealed = this.awaited.get(id);
    if (!sealed) return 'unsealed';
    this.awaited.delete(id);
    return sealed.equals(hash) ? 'sealed' : 'changed';
  }

  /** The sealed records that never came after their seal, and the earlier runs that differ. */
  finish(): { absent: IdSet; changedRuns: IdRange[] } {
    this.endRunsBefore(Infinity);
    for (const id of this.awaited.keys()) this.absent.add(id);
    return { absent: this.absent, changedRuns: this.changedRuns };
  }

  private endRunsBefore(id: number): void {
    let run;
    while ((run = this.runs[this.runsDone]) && run.lastId < id) {
      const firstId = (this.runs[this.runsDone++ - 1]?.lastId ?? 0) + 1;
      if (!this.digest.digest().equals(run.hash)) {
        this.changedRuns.push([firstId, run.lastId]);
      }
      this.digest = createHash('sha256');
    }
  }
}
