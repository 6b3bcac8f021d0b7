import { setTimeout as sleep } from 'node:timers/promises';
import { publish } from '../clients/queue/publish.ts';
import { generateMessages, type Message } from './events.ts';
import { memoryOf } from './processes.ts';
import { awaitStored, checkStored } from './progress.ts';
import type { Rig } from './rig.ts';

const EVENTS_PER_SECOND = 1200;
const MEMORY_SAMPLES = 10;

/** Publishes at election-day rate with immudb down, and then brings it back. */
export async function measureOutage(rig: Rig, count: number) {
  const { immudb } = rig.stack.servers;
  if (!immudb) throw new Error('an outage needs --ledger immudb');
  const board = await rig.newBoard();
  return rig.withService({}, async ({ server: { pid }, url }) => {
    await immudb.stop();
    const memory: number[] = [];
    const batch: Message[] = [];
    const downAt = Date.now();
    let sent = 0;
    for (const message of generateMessages([board], count)) {
      batch.push(message);
      if (++sent % EVENTS_PER_SECOND !== 0 && sent < count) continue;
      await publish(rig.queue, batch.splice(0));
      await sleep(
        Math.max(0, downAt + (1000 * sent) / EVENTS_PER_SECOND - Date.now()),
      );
      if (sent >= ((memory.length + 1) * count) / MEMORY_SAMPLES) {
        memory.push(memoryOf(pid, 'VmRSS'));
      }
    }

    await immudb.start();
    const upAt = Date.now();
    // Our own channel needs a moment to reconnect too.
    await sleep(3000);
    await awaitStored([board], count);
    const drainedAt = Date.now();
    await checkStored([board], count);
    const metrics = await (await fetch(`${url}/metrics`)).text();
    return {
      outage_seconds: Math.round((upAt - downAt) / 1000),
      outage_rss_mb_by_tenth: memory,
      outage_peak_rss_mb: memoryOf(pid, 'VmHWM'),
      outage_drain_per_s: Math.round((1000 * count) / (drainedAt - upAt)),
      outage_conflicts: Number(
        /^electoral_log_conflicts_total (\d+)/m.exec(metrics)?.[1],
      ),
    };
  });
}
