import type { ImmudbOptions } from './immudb/channel.ts';
import type { Ledger } from './ledger.ts';

export type LedgerSettings =
  ({ kind: 'immudb' } & ImmudbOptions) | { kind: 'sqlite'; directory: string };

/** Loads only the client that it needs. Connects on first use. */
export async function openLedger(
  settings: LedgerSettings,
): Promise<Ledger & Disposable> {
  if (settings.kind === 'sqlite') {
    const { SqliteLedger } = await import('./sqlite/index.ts');
    return new SqliteLedger(settings.directory);
  }
  const { ImmudbLedger } = await import('./immudb/index.ts');
  return new ImmudbLedger(settings);
}
