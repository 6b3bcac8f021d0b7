import { hash, randomUUID } from 'node:crypto';

/** New in each process, so that nobody can choose keys that collide. */
const SALT = randomUUID();
const MAX_LOAD = 0.8;
const GROWTH = 1.5;

/** A whole number below 2⁴⁰. */
export type Fingerprinter = (key: string) => number;

const toSaltedHash: Fingerprinter = (key) =>
  parseInt(hash('sha256', SALT + key).slice(0, 10), 16);

const shardOf = (fingerprint: number) => Math.floor(fingerprint / 2 ** 32);

/** Open addressing with linear probing. A slot is a fingerprint and a value. */
class Shard {
  private slots = new Uint32Array(8);
  private size = 0;

  add(fingerprint: number, value: number): void {
    if (2 * ++this.size > MAX_LOAD * this.slots.length) this.grow();
    this.put(fingerprint, value);
  }

  get(fingerprint: number): number[] {
    const values: number[] = [];
    for (let at = this.homeOf(fingerprint); ; at = this.after(at)) {
      const value = this.slots[at + 1];
      if (!value) return values;
      if (this.slots[at] === fingerprint) values.push(value);
    }
  }

  private put(fingerprint: number, value: number): void {
    let at = this.homeOf(fingerprint);
    while (this.slots[at + 1]) at = this.after(at);
    this.slots[at] = fingerprint;
    this.slots[at + 1] = value;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Uint32Array(2 * Math.ceil((GROWTH * old.length) / 2));
    for (let at = 0; at < old.length; at += 2) {
      const value = old[at + 1];
      if (value) this.put(old[at] ?? 0, value);
    }
  }

  private homeOf(fingerprint: number): number {
    return 2 * (fingerprint % (this.slots.length / 2));
  }

  private after(at: number): number {
    return at + 2 === this.slots.length ? 0 : at + 2;
  }
}

/**
 * A multimap from text to numbers from 1 to 2³² − 1, in 10 to 15 bytes an entry.
 * It keeps 40 bits of each key's hash, so it may return another key's values too,
 * and never misses one. Its 256 shards grow one at a time, without a long pause.
 */
export class FingerprintTable {
  private readonly shards = new Map<number, Shard>();

  constructor(private readonly fingerprinter = toSaltedHash) {}

  add(key: string, value: number): void {
    const fingerprint = this.fingerprinter(key);
    const number = shardOf(fingerprint);
    let shard = this.shards.get(number);
    if (!shard) this.shards.set(number, (shard = new Shard()));
    shard.add(fingerprint >>> 0, value);
  }

  get(key: string): number[] {
    if (this.shards.size === 0) return [];
    const fingerprint = this.fingerprinter(key);
    return this.shards.get(shardOf(fingerprint))?.get(fingerprint >>> 0) ?? [];
  }
}
