import type { Entry, Outcome } from './append.ts';
import { MAX_TRANSACTION_ENTRIES } from './ledger.ts';

/** The most records that one sealed transaction holds: its seal is an entry too. */
export const MAX_SEALED_RECORDS = MAX_TRANSACTION_ENTRIES - 1;
const MAX_TRANSACTION_BYTES = 8 * 1024 * 1024;

interface Waiting {
  entry: Entry;
  resolve(outcome: Outcome): void;
  reject(error: unknown): void;
}

/** The entries that wait for a board's writer, in order. */
export class WriteQueue {
  private waiting: Waiting[] = [];
  private readonly ids = new Set<string>();

  get isEmpty(): boolean {
    return this.waiting.length === 0;
  }

  has(eventId: string): boolean {
    return this.ids.has(eventId);
  }

  add(entry: Entry): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      this.ids.add(entry.id);
      this.waiting.push({ entry, resolve, reject });
    });
  }

  /**
   * The first entries that fit a transaction and share a key. A second entry
   * with one id waits for the next, and meets its receipt.
   */
  nextTransaction(): Entry[] {
    const entries = new Map<string, Entry>();
    const signer = this.waiting[0]?.entry.key.publicKey.base64;
    let count = 0;
    let bytes = 0;
    for (const { entry } of this.waiting) {
      if (entries.has(entry.id)) continue;
      count += entry.rows.length;
      if (count > MAX_SEALED_RECORDS || bytes > MAX_TRANSACTION_BYTES) break;
      if (entry.key.publicKey.base64 !== signer) break;
      for (const row of entry.rows) bytes += row.message.length;
      entries.set(entry.id, entry);
    }
    return [...entries.values()];
  }

  settle(outcomes: Map<Entry, Outcome>): void {
    this.waiting = this.waiting.filter((waiting) => {
      const outcome = outcomes.get(waiting.entry);
      if (!outcome) return true;
      this.ids.delete(waiting.entry.id);
      waiting.resolve(outcome);
      return false;
    });
  }

  rejectAll(error: unknown): void {
    for (const waiting of this.waiting.splice(0)) waiting.reject(error);
    this.ids.clear();
  }
}
