import { createHmac, randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';

/**
 * Stands for a CA's name in a URL, until the site restarts. The name itself cannot:
 * the issuer of a self-signed certificate is the voter.
 */
export class Aliases {
  private readonly key = randomBytes(32);
  private readonly names = new LRUCache<string, string>({ max: 20_000 });

  aliasOf(name: string): string {
    const digest = createHmac('sha256', this.key).update(name).digest('hex');
    const alias = digest.slice(0, 20);
    this.names.set(alias, name);
    return alias;
  }

  nameOf(alias: string): string | undefined {
    return this.names.get(alias);
  }
}
