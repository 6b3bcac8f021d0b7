import { Gauge, type Registry } from 'prom-client';
import type { Logger } from '../clients/logger.ts';
import type { CatchUpProgress } from '../ledger/indexes/key-index.ts';

const LOG_EVERY_MS = 2_000;

/** Shows how far a worker has read the ids on a board, which its writes wait for. */
export function reportCatchUp(registry: Registry, logger: Logger) {
  const gauge = new Gauge({
    name: 'electoral_log_catch_up_ratio',
    help: 'How much of a table is read, while a worker learns which events a board has',
    labelNames: ['board', 'table'],
    registers: [registry],
  });
  let loggedAt = 0;
  return ({ board, table, done, total }: CatchUpProgress): void => {
    if (done < total) gauge.set({ board, table }, done / total);
    else gauge.remove({ board, table });
    if (done < total && Date.now() - loggedAt < LOG_EVERY_MS) return;
    loggedAt = Date.now();
    const percent = Math.floor((100 * done) / total);
    logger.info({ board, table }, `reading the event ids: ${percent}%`);
  };
}
