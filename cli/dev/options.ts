import type { LedgerKind } from '../../ledger/ledger.ts';
import type { TuningOptions } from '../service/tuning.ts';

export interface DevOptions extends TuningOptions {
  demo?: boolean;
  once?: boolean;
  dataDir: string;
  ledger?: LedgerKind;
  amqpUrl?: string;
}
