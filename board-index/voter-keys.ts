import { hash } from 'node:crypto';
import type { IdNumber } from '../diagnosis/certificates/holder.ts';
import type { IndexDatabase } from './database.ts';

/** An account, an ID number, a user name or a certificate without a number. */
export interface VoterKey {
  key: string;
  /** The first identity that went by this key. It names the voter while the key has no owner. */
  voter_id: number | null;
  /** The key whose voter this is, and how strongly that was shown. */
  owner: string | null;
  evidence: number;
  /** Of an account: its ID number, and that number's key. */
  number: string | null;
  number_key: string | null;
  /** Of a number. */
  country: string | null;
}

export function toKey(...parts: (string | null)[]): string {
  return hash('sha256', JSON.stringify(parts), 'base64').slice(0, 16);
}

/** The table of keys, for one transaction. One that is not in it reads as new. */
export class VoterKeys {
  private readonly select;
  // A new voter's keys are read ten times and changed five, and each call of SQLite costs.
  private readonly known = new Map<string, VoterKey>();
  private readonly changed = new Set<VoterKey>();

  constructor(private readonly database: IndexDatabase) {
    this.select = database.prepare<[string], VoterKey>(
      'SELECT * FROM voter_keys WHERE key = ?',
    );
  }

  get(key: string): Readonly<VoterKey> {
    const found = this.known.get(key) ??
      this.select.get(key) ?? {
        key,
        voter_id: null,
        owner: null,
        evidence: 0,
        number: null,
        number_key: null,
        country: null,
      };
    this.known.set(key, found);
    return found;
  }

  change(key: string, changes: Partial<VoterKey>): void {
    const before = this.get(key);
    const after = { ...before, ...changes };
    this.known.set(key, after);
    this.changed.delete(before);
    this.changed.add(after);
  }

  /** Writes the changes. */
  save(): void {
    const upsert = this.database.prepare(
      'INSERT OR REPLACE INTO voter_keys VALUES (?, ?, ?, ?, ?, ?, ?)',
    );
    for (const {
      key,
      voter_id,
      owner,
      evidence,
      number,
      number_key,
      country,
    } of this.changed)
      upsert.run(key, voter_id, owner, evidence, number, number_key, country);
    this.changed.clear();
  }

  voterOf(key: string): number | null {
    const { owner, voter_id } = this.get(key);
    return owner === null ? voter_id : this.voterOf(owner);
  }

  /** Two countries can give the same digits to two people. A user name names no country. */
  ofNumber({ value, country }: IdNumber): string {
    const key = toKey('number', value);
    if (!country || /\D/.test(value)) return key;
    const known = this.get(key).country;
    if (known === null) this.change(key, { country });
    return (known ?? country) === country
      ? key
      : toKey('number', value, country);
  }
}
