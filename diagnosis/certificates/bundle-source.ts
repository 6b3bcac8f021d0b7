import { LRUCache } from 'lru-cache';
import { locationLabel, readLocation } from './download.ts';
import { MAX_BUNDLE_BYTES } from './limits.ts';
import { parseBundle } from './read-certificates.ts';
import type { Bundle } from './certificate.ts';

export interface BundleSourceOptions {
  /** For a whole download, body included. Default: 10 s. */
  timeoutMs?: number;
  /** Default, and the most that is ever parsed: 4 MiB. */
  maxBytes?: number;
  /** How long a bundle is reused. Default: 5 minutes. */
  cacheMs?: number;
  /** How long a failure is given again without a new try. Default: 10 s. */
  failureCacheMs?: number;
  /** How many locations are remembered. Default: 100. */
  maxEntries?: number;
  /** For a PKCS#12 truststore. `changeit` and no password are always tried. */
  password?: string;
}

/** Loads CA bundles from files and http(s) URLs, and caches them. */
export class BundleSource {
  // A # field, so that logging this object cannot show the password.
  readonly #options: BundleSourceOptions;
  private readonly loading = new Map<string, Promise<Bundle>>();
  private readonly settled: LRUCache<string, Promise<Bundle>>;

  constructor(options: BundleSourceOptions = {}) {
    this.#options = { ...options };
    this.settled = new LRUCache({ max: options.maxEntries ?? 100 });
  }

  /**
   * Rejects with an `InputError` that names the cause. Never pass it a location
   * that a visitor typed: it reads any file and fetches any address.
   */
  load(location: string): Promise<Bundle> {
    return (
      this.settled.get(location) ??
      this.loading.get(location) ??
      this.startLoading(location)
    );
  }

  private startLoading(location: string): Promise<Bundle> {
    const bundle = this.read(location);
    const keepFor = (ttl: number) => () => {
      this.loading.delete(location);
      // lru-cache takes a ttl of 0 to mean for ever.
      if (ttl > 0) this.settled.set(location, bundle, { ttl });
    };
    this.loading.set(location, bundle);
    const { cacheMs = 5 * 60_000, failureCacheMs = 10_000 } = this.#options;
    bundle.then(keepFor(cacheMs), keepFor(failureCacheMs));
    return bundle;
  }

  private async read(location: string): Promise<Bundle> {
    const { timeoutMs, maxBytes = MAX_BUNDLE_BYTES, password } = this.#options;
    const bytes = await readLocation(location, { timeoutMs, maxBytes });
    return parseBundle(bytes, locationLabel(location), password);
  }
}
