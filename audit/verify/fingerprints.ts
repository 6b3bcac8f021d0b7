import { randomBytes } from 'node:crypto';
import { sha256 } from '../tree/hashes.ts';

/** New in each run, so that nobody can search for two values that collide. */
const SALT = randomBytes(16);

export function toFingerprint(bytes: Buffer): bigint {
  return sha256(SALT, bytes).readBigUInt64LE();
}

/** A set of eight bytes a member. Add all members before the first look-up. */
export class Fingerprints {
  size = 0;
  private members = new BigUint64Array(1024);
  private isSorted = false;

  add(fingerprint: bigint): void {
    if (this.size === this.members.length) {
      const larger = new BigUint64Array(Math.ceil(this.size * 1.5));
      larger.set(this.members);
      this.members = larger;
    }
    this.members[this.size++] = fingerprint;
    this.isSorted = false;
  }

  /** A number below `size` that stands for the member, or -1. */
  indexOf(fingerprint: bigint): number {
    if (!this.isSorted) this.members.subarray(0, this.size).sort();
    this.isSorted = true;
    let [low, high] = [0, this.size];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if ((this.members[middle] ?? 0n) < fingerprint) low = middle + 1;
      else high = middle;
    }
    return low < this.size && this.members[low] === fingerprint ? low : -1;
  }
}
