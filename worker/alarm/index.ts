import { once } from 'node:events';
import { join } from 'node:path';
import { serialize } from 'node:v8';
import { Worker } from 'node:worker_threads';
import type { Client } from '@temporalio/client';
import type { Registry } from 'prom-client';
import type { Logger } from '../../clients/logger.ts';
import { getTimings } from '../../core/concurrency/timings.ts';
import { pause, withTimeout } from '../../core/concurrency/waiting.ts';
import { messageOf } from '../../core/input/errors.ts';
import { readInFlight } from '../../operations/in-flight.ts';
import type {
  ServiceSettings,
  WorkerSettings,
} from '../../settings/service.ts';
import { describeDoubt } from '../../board-index/incidents/describe.ts';
import { toOffer } from '../../board-index/own-rows.ts';
import type { Written } from '../../ledger/board-writer.ts';
import type { AlarmSettings } from '../../settings/alarm.ts';
import { IncidentChanges } from './changes.ts';
import { AlarmGauges } from './gauges.ts';
import type { ThreadSettings } from './thread.ts';
import {
  IDLE_AFTER_MS,
  IDLE_POLL_MS,
  type AlarmUpdate,
} from './watch-boards.ts';
import type { Outbox } from './outbox.ts';

const RESTART_MS = 5_000;
const CONNECT_POLL_MS = 250;
const STOP_MS = 1_000;

export interface AlarmOptions extends AlarmSettings {
  service: ServiceSettings;
  worker: WorkerSettings;
  /** Nothing until Temporal is connected. */
  client: () => Client | undefined;
  outbox: Outbox;
  registry: Registry;
  logger: Logger;
}

function announcer(
  options: AlarmOptions,
  gauges: AlarmGauges,
  stop: AbortSignal,
) {
  const { webhook, outbox, logger } = options;
  const boards = new Map<string, IncidentChanges>();
  return ([board, alarm, asOf = 0]: AlarmUpdate): void => {
    const before = gauges.set(board, alarm);
    if (!alarm) return;
    if (alarm.state !== before?.state && alarm.problem) {
      logger.warn({ board }, `incidents are unknown: ${describeDoubt(alarm)}`);
    }
    const changes = boards.get(board) ?? new IncidentChanges();
    boards.set(board, changes);
    for (const change of changes.after(alarm)) {
      logger.info({ board }, `incident ${change.incident.id} ${change.event}`);
      if (webhook) outbox.add(board, change, asOf, stop);
    }
  };
}

/** Looks for incidents beside the service, which never waits for it. */
export function startAlarm(options: AlarmOptions) {
  const { service, worker, indexDirectory, logger } = options;
  const gauges = new AlarmGauges(options.registry);
  const stop = new AbortController();
  const announce = announcer(options, gauges, stop.signal);
  const settings: ThreadSettings = {
    ledger: worker.ledger,
    hasura: worker.lookups.hasura,
    slug: service.slug,
    indexDirectory,
    timings: getTimings(),
  };
  let thread: Worker | undefined;
  let wroteAt = Date.now();
  let heardAt = 0;
  void (async () => {
    while (!stop.signal.aborted) {
      const client = options.client();
      if (client) thread?.postMessage(await readInFlight(service, client));
      const isIdle = Date.now() - wroteAt > IDLE_AFTER_MS;
      const pollMs = isIdle ? IDLE_POLL_MS : getTimings().inFlightIntervalMs;
      await pause(client ? pollMs : CONNECT_POLL_MS, stop.signal);
    }
  })();
  const running = (async () => {
    while (!stop.signal.aborted) {
      // A plain clone would turn the certificates' Buffers into arrays.
      const workerData = serialize(settings);
      thread = new Worker(join(import.meta.dirname, 'thread.js'), {
        workerData,
      });
      thread.on('message', () => (heardAt = Date.now()));
      await once(thread.on('message', announce), 'exit').catch((error) =>
        logger.error(`the search for incidents failed: ${messageOf(error)}`),
      );
      await pause(RESTART_MS, stop.signal);
    }
  })();
  const end = async () => {
    stop.abort();
    thread?.postMessage('stop');
    await withTimeout(running, STOP_MS, '').catch(() => thread?.unref());
  };
  const wake = (wrote: string) => {
    wroteAt = Date.now();
    thread?.postMessage({ wrote });
  };
  const offer = (written: Written) => {
    // Offers would pile up in front of a thread that hangs.
    const made = Date.now() - heardAt < IDLE_POLL_MS && toOffer(written);
    if (made) thread?.postMessage(made, [made.bytes.buffer]);
  };
  return { observe: () => gauges.observe(), wake, offer, stop: end };
}
