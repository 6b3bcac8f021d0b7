import { LRUCache } from 'lru-cache';

/** A bounded cache that expires, and loads all its misses with one query. */
export class BatchCache<T extends NonNullable<unknown>> {
  private readonly cache: LRUCache<string, T>;

  constructor(max: number, ttl: number) {
    this.cache = new LRUCache({ max, ttl });
  }

  /** Absence is never cached: a board or a voter may appear at any moment. */
  async getMany(
    scope: string,
    keys: string[],
    load: (missing: string[]) => Promise<[string, T][]>,
  ): Promise<Map<string, T>> {
    const found = new Map<string, T>();
    const missing: string[] = [];
    for (const key of new Set(keys)) {
      const value = this.cache.get(`${scope}/${key}`);
      if (value === undefined) missing.push(key);
      else found.set(key, value);
    }
    for (const [key, value] of missing.length > 0 ? await load(missing) : []) {
      this.cache.set(`${scope}/${key}`, value);
      found.set(key, value);
    }
    return found;
  }

  async get(
    key: string,
    load: () => Promise<T | undefined>,
  ): Promise<T | undefined> {
    const found = await this.getMany('', [key], async () => {
      const value = await load();
      return value === undefined ? [] : [[key, value]];
    });
    return found.get(key);
  }
}
