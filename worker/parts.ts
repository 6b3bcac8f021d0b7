import type { Client } from '@temporalio/client';
import type { NativeConnection } from '@temporalio/worker';
import type { Lookups } from '../activities/dependencies.ts';
import type { Standings } from '../audit/completeness/standings.ts';
import type { MarkSender } from '../clients/queue/marks.ts';
import type { Report } from '../operations/reconcile/report.ts';
import type { Catalogue } from '../clients/catalogue.ts';
import type { Logger } from '../clients/logger.ts';
import type { Metrics } from '../clients/metrics.ts';
import type { DeadLetterPublisher } from '../clients/queue/dead-letter-publisher.ts';
import type { Recorder } from '../clients/temporal/recorder.ts';
import type { Written } from '../ledger/board-writer.ts';
import type { HighWaterMark } from '../ledger/high-water.ts';
import type { IndexesFor } from '../ledger/indexes/index.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { ServiceSettings, WorkerSettings } from '../settings/service.ts';
import type { Observations } from './observations.ts';

export interface WorkerParts {
  service: ServiceSettings;
  settings: WorkerSettings;
  connection: NativeConnection;
  client: Client;
  recorder: Recorder;
  observations: Observations;
  ledger: Ledger;
  catalogue: Catalogue;
  indexesFor: IndexesFor;
  standings: Standings;
  marks: MarkSender;
  /** Hears of a write before it is tried, and so also in an outage. */
  onWrite: () => void;
  onSeal: (mark: HighWaterMark) => void;
  onRows?: (written: Written) => void;
  /** This worker's last reconciliation, or its first. */
  latestReport: () => Promise<Report> | undefined;
  lookups: Lookups;
  deadLetters: DeadLetterPublisher;
  metrics: Metrics;
  logger: Logger;
}
