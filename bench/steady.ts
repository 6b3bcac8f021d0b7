// Even rates onto a board that already has rows: the service, and then the model of Windmill.

import { setTimeout as sleep } from 'node:timers/promises';
import { printNote } from '../cli/output.ts';
import { publish } from '../clients/queue/publish.ts';
import { toInsert } from '../ledger/append.ts';
import { MAX_TRANSACTION_ENTRIES } from '../ledger/ledger.ts';
import { openWindmill, ROWS_PER_TRANSACTION } from './baseline.ts';
import { generateEntries, generateMessages } from './events.ts';
import { awaitStored } from './progress.ts';
import type { BenchBoard, Rig } from './rig.ts';
import { percentile, Stopwatch, type Send } from './stopwatch.ts';

const RATES = [
  { perSecond: 1, seconds: 40 },
  // A lane takes this long to spend its burst, and only then do its groups linger.
  { perSecond: 5, seconds: 25, isWarmUp: true },
  { perSecond: 5, seconds: 40 },
  { perSecond: 50, seconds: 20 },
  { perSecond: 1200, seconds: 20 },
];
const EARLIER_ROWS = 20_000;
const WINDMILL_POLL_MS = 5_000;

type Figures = Record<string, unknown>;

async function measureRates(
  rig: Rig,
  board: BenchBoard,
  stopwatch: Stopwatch,
  send: Send,
  service?: number,
): Promise<Figures[]> {
  const figures: Figures[] = [];
  let bytes = await rig.bytesOnDisk([board]);
  for (const { perSecond, seconds, isWarmUp } of RATES) {
    printNote(`  ${service ? 'The service' : 'Windmill'} at ${perSecond}/s`);
    const stopClock = rig.startCpuClock(service ? { service } : {});
    const latencies = await stopwatch.timeRate(send, perSecond, seconds);
    const cpu = stopClock(latencies.length);
    const before = bytes;
    bytes = await rig.bytesOnDisk([board]);
    if (isWarmUp) continue;
    figures.push({
      per_s: perSecond,
      disk_bytes_per_row: Math.round((bytes - before) / latencies.length),
      // The model has no process of its own, and uses no other server.
      cpu_us_per_event: service ? cpu : { immudb: cpu.immudb },
      p50_ms: percentile(latencies, 0.5),
      p99_ms: percentile(latencies, 0.99),
    });
  }
  return figures;
}

async function measureService(rig: Rig): Promise<Figures[]> {
  const board = await rig.newBoard();
  await publish(rig.queue, generateMessages([board], EARLIER_ROWS));
  return rig.withService({}, async ({ server }) => {
    await awaitStored([board], EARLIER_ROWS);
    const stopwatch = new Stopwatch(board, EARLIER_ROWS);
    return stopwatch.publishing(rig, (send) =>
      measureRates(rig, board, stopwatch, send, server.pid),
    );
  });
}

/** Every 5 s it takes all that has come, and stores it in batches. */
async function measureWindmill(rig: Rig): Promise<Figures[]> {
  const board = await rig.newBoard();
  const total = RATES.reduce(
    (sum, { perSecond, seconds }) => sum + perSecond * seconds,
    0,
  );
  const entries = await generateEntries(board, EARLIER_ROWS + total, rig.key);
  for (let done = 0; done < EARLIER_ROWS;) {
    const some = entries.splice(
      0,
      Math.min(MAX_TRANSACTION_ENTRIES, EARLIER_ROWS - done),
    );
    await rig.ledger.commit(board.name, [toInsert(some, done)]);
    done += some.length;
  }
  const windmill = await openWindmill(rig, board.name);
  const stopwatch = new Stopwatch(board, EARLIER_ROWS);
  const poll = async () => {
    for (let [taken, next] = [0, Date.now()]; taken < total;) {
      await sleep(Math.max(0, (next += WINDMILL_POLL_MS) - Date.now()));
      const rows = entries
        .splice(0, stopwatch.sentAt.length - taken)
        .flatMap((entry) => entry.rows);
      taken += rows.length;
      while (rows.length > 0)
        await windmill.write(rows.splice(0, ROWS_PER_TRANSACTION));
    }
    await windmill.close();
  };
  const send: Send = (count) => {
    while (count-- > 0) stopwatch.sentAt.push(performance.now());
    return Promise.resolve();
  };
  return (
    await Promise.all([measureRates(rig, board, stopwatch, send), poll()])
  )[0];
}

export async function measureSteady(rig: Rig) {
  return {
    steady: await measureService(rig),
    steady_windmill: await measureWindmill(rig),
  };
}
