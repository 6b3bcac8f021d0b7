import type { IdRange } from './report.ts';

const WORD_BITS = 30;

/** A set of row ids that takes about a byte for each when they are dense. */
export class IdSet {
  size = 0;
  private readonly words = new Map<number, number>();

  has(id: number): boolean {
    const word = this.words.get(Math.floor(id / WORD_BITS)) ?? 0;
    return (word & (1 << (id % WORD_BITS))) !== 0;
  }

  /** False if the id was there already. */
  add(id: number): boolean {
    if (this.has(id)) return false;
    const at = Math.floor(id / WORD_BITS);
    this.words.set(at, (this.words.get(at) ?? 0) | (1 << (id % WORD_BITS)));
    this.size++;
    return true;
  }

  *[Symbol.iterator](): Generator<number> {
    for (const [first, last] of this.ranges()) {
      for (let id = first; id <= last; id++) yield id;
    }
  }

  /** The runs of ids, rising. */
  ranges(): IdRange[] {
    const ranges: IdRange[] = [];
    for (const at of Float64Array.from(this.words.keys()).sort()) {
      const word = this.words.get(at) ?? 0;
      for (let bit = 0; bit < WORD_BITS; bit++) {
        if ((word & (1 << bit)) === 0) continue;
        const id = at * WORD_BITS + bit;
        const last = ranges.at(-1);
        if (last?.[1] === id - 1) last[1] = id;
        else ranges.push([id, id]);
      }
    }
    return ranges;
  }

  /** The runs of ids from 1 to `upTo` that are not in the set. */
  gaps(upTo: number): IdRange[] {
    const gaps: IdRange[] = [];
    let next = 1;
    for (const [first, last] of this.ranges()) {
      if (first > upTo) break;
      if (first > next) gaps.push([next, first - 1]);
      next = last + 1;
    }
    if (next <= upTo) gaps.push([next, upTo]);
    return gaps;
  }
}
