import { setTimeout as sleep } from 'node:timers/promises';
import type { Rig } from './rig.ts';
import { percentile, Stopwatch, type Send } from './stopwatch.ts';

const WARM_UP_EVENTS = 11;
const IDLE_EVENTS = 99;
const IDLE_GAP_MS = 150;
const LOAD_SECONDS = 20;

async function timeIdle(stopwatch: Stopwatch, send: Send): Promise<number[]> {
  for (let rows = 1; rows <= WARM_UP_EVENTS + IDLE_EVENTS; rows++) {
    await Promise.all([send(1), stopwatch.watch(rows, 4)]);
    await sleep(IDLE_GAP_MS);
  }
  return stopwatch.latencies.slice(WARM_UP_EVENTS);
}

export async function measureLatency(rig: Rig, loadPerSecond: number) {
  const stopwatch = new Stopwatch(await rig.newBoard());
  return rig.withService({}, () =>
    stopwatch.publishing(rig, async (send) => {
      await rig.settle();
      const idle = await timeIdle(stopwatch, send);
      const loaded = await stopwatch.timeRate(
        send,
        loadPerSecond,
        LOAD_SECONDS,
      );
      return {
        idle_p50_ms: percentile(idle, 0.5),
        idle_p99_ms: percentile(idle, 0.99),
        half_load_per_s: loadPerSecond,
        half_load_p50_ms: percentile(loaded, 0.5),
        half_load_p99_ms: percentile(loaded, 0.99),
      };
    }),
  );
}
