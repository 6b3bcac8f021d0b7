// Holds a restored board against a checkpoint from before the restore. Whoever has
// the board's key can write a note of a restore, so a note excuses nothing. It only
// says which old id each row had, and the checkpoint's root shows whether that is so.

import type { Restore } from '../../ledger/attestations.ts';
import type { Checkpoint } from '../checkpoints/checkpoint.ts';
import { MerkleTree } from '../tree/merkle-tree.ts';
import { hashRow, type LeafRow } from '../checkpoints/leaf.ts';
import { formatRange } from './findings.ts';
import { IdSet } from './id-set.ts';

const MAX_RUNS_SHOWN = 10;

export class RestoreCheck {
  private readonly tree = new MerkleTree();
  private readonly placed = new IdSet();
  /** By new id, and cut to the rows that the checkpoint covers. */
  private readonly runs: { from: number; to: number; count: number }[];

  constructor(
    private readonly checkpoint: Checkpoint,
    private readonly restore: Restore,
  ) {
    const { size } = checkpoint;
    this.runs = restore.moved
      .map(([from, to, count]) => ({
        from,
        to,
        count: Math.min(count, size - from + 1),
      }))
      .filter(({ count }) => count > 0)
      .sort((a, b) => a.to - b.to);
  }

  add({ id, message }: LeafRow): void {
    const oldId = id <= this.restore.afterRow ? id : this.oldIdOf(id);
    if (oldId < 1 || !this.placed.add(oldId)) return;
    this.tree.add(oldId - 1, hashRow({ id: oldId, message }));
  }

  describe(name: string): string {
    const { size, root } = this.checkpoint;
    const restored = `the board was restored from a backup of ${this.restore.afterRow} rows`;
    if (!this.tree.root(size)?.equals(root)) {
      const absent = this.placed
        .gaps(size)
        .slice(0, MAX_RUNS_SHOWN)
        .map(formatRange);
      return absent.length > 0
        ? `${restored}, and ${name} covers rows that did not come back: ${absent.join(', ')}. Without them, it cannot show that the others are unchanged`
        : `${restored}, by its own note. But the rows that it says came back are NOT those that ${name} covers`;
    }
    const moves = this.runs.map(
      ({ from, to, count }) =>
        `${formatRange([from, from + count - 1])} as ${formatRange([to, to + count - 1])}`,
    );
    if (moves.length > MAX_RUNS_SHOWN)
      moves.splice(MAX_RUNS_SHOWN, Infinity, '…');
    return `${restored}. Every row that ${name} covers is there, unchanged. These came back: ${moves.join(', ')}`;
  }

  /** 0 for a row that is new since the restore. */
  private oldIdOf(id: number): number {
    let [low, high] = [0, this.runs.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.runs[middle]?.to ?? 0) <= id) low = middle + 1;
      else high = middle;
    }
    const run = this.runs[low - 1];
    return run && id < run.to + run.count ? run.from + id - run.to : 0;
  }
}
