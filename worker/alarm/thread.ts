// The entry of the thread that keeps the indexes. SQLite's calls block, so they
// are kept off the event loop that writes the log. It is sent what is in flight,
// each board that was written to, offers of its rows, and at last `stop`.

import { EventEmitter } from 'node:events';
import { deserialize } from 'node:v8';
import { parentPort, workerData } from 'node:worker_threads';
import { Offers, type Offer } from '../../board-index/own-rows.ts';
import { NOT_ASKED, type InFlight } from '../../board-index/watermark.ts';
import { Catalogue, CLOSED_REST_MS } from '../../clients/catalogue.ts';
import { Postgres } from '../../clients/sequent/postgres.ts';
import { withTimings, type Timings } from '../../core/concurrency/timings.ts';
import { openLedger, type LedgerSettings } from '../../ledger/open.ts';
import type { PostgresSettings } from '../../settings/lookups.ts';
import { ANY_BOARD, watchBoards } from './watch-boards.ts';

export interface ThreadSettings {
  ledger: LedgerSettings;
  hasura?: PostgresSettings;
  slug: string;
  indexDirectory?: string;
  timings: Timings;
}

async function main(settings: ThreadSettings): Promise<void> {
  const stop = new AbortController();
  const writes = new EventEmitter();
  const offers = new Offers();
  let inFlight: InFlight = {
    at: Date.now(),
    unreachable: NOT_ASKED,
    queued: 0,
    groups: [],
  };
  parentPort?.on(
    'message',
    (message: InFlight | Offer | { wrote: string } | 'stop') => {
      if (message === 'stop') stop.abort();
      else if ('wrote' in message) writes.emit(ANY_BOARD, message.wrote);
      else if ('bytes' in message) offers.add(message);
      else inFlight = message;
    },
  );
  const ledger = await openLedger(settings.ledger);
  const hasura = settings.hasura && new Postgres(settings.hasura);
  await watchBoards(
    new Catalogue(ledger, { slug: settings.slug, hasura }, CLOSED_REST_MS),
    {
      indexDirectory: settings.indexDirectory,
      inFlight: () => inFlight,
      writes,
      offers,
      report: (update) => parentPort?.postMessage(update),
    },
    stop.signal,
  );
  ledger.close();
  await hasura?.close();
  parentPort?.close();
}

const settings = deserialize(workerData as Uint8Array) as ThreadSettings;
await withTimings(settings.timings, () => main(settings));
