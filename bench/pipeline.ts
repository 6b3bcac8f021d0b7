import { setTimeout as sleep } from 'node:timers/promises';
import type { LocalService } from '../dev/service.ts';
import { prepareBoard } from '../ledger/schema.ts';
import { lockQueueOf, withBroker } from '../clients/queue/connection.ts';
import { publish } from '../clients/queue/publish.ts';
import { generateMessages } from './events.ts';
import { memoryOf } from './processes.ts';
import { checkProduction, startProduction } from './production.ts';
import { awaitStored, checkStored } from './progress.ts';
import type { Rig, ServiceTuning } from './rig.ts';

export interface DrainOptions {
  count: number;
  boards: number;
  args?: string[];
  production?: boolean;
}

const SAMPLES = 10;
const MAX_LAG_SECONDS = 600;

/** Holds the bridge in standby while it starts, and resolves as it takes over. */
function releaseBridge<T>(
  rig: Rig,
  tuning: ServiceTuning,
  use: (service: LocalService) => Promise<T>,
): Promise<T> {
  return withBroker(rig.queue, async (connection) => {
    const { queue } = rig.queue;
    const channel = await connection.createChannel();
    await channel.assertQueue(lockQueueOf(queue), {
      exclusive: true,
      durable: false,
    });
    return rig.withService(tuning, async (service) => {
      await rig.settle();
      await channel.deleteQueue(lockQueueOf(queue));
      while ((await channel.checkQueue(queue)).consumerCount === 0)
        await sleep(5);
      return use(service);
    });
  });
}

/** Seconds until it is current on every board. A search that fell behind would flatter the rate. */
async function timeIncidentSearch(url: string): Promise<number> {
  const startedAt = performance.now();
  for (;;) {
    const metrics = await (await fetch(`${url}/metrics`)).text();
    const seconds = Math.round((performance.now() - startedAt) / 1000);
    if (!/^electoral_log_alarm_current\S* 0$/m.test(metrics)) return seconds;
    if (seconds > MAX_LAG_SECONDS)
      throw new Error('the search for incidents stalled');
    await sleep(1000);
  }
}

/** From a filled queue to committed, signed rows and verdicts. */
export async function drain(rig: Rig, options: DrainOptions) {
  const { count, args } = options;
  const boards = await rig.newBoards(options.boards);
  // Our tables are created once for a board, so that is left out of the timing.
  for (const board of boards) await prepareBoard(board);
  const messages = [...generateMessages(boards, count)];
  const production = options.production
    ? await startProduction(rig, boards, messages)
    : undefined;
  await publish(rig.queue, messages.splice(0));

  const tuning = { args, env: production?.env };
  return releaseBridge(rig, tuning, async ({ server: { pid }, url }) => {
    const startedAt = performance.now();
    const stopClock = rig.startCpuClock({ service: pid });
    const memory: number[] = [];
    const rates: number[] = [];
    let last = { rows: 0, at: startedAt };
    await awaitStored(boards, count, (rows) => {
      if (rows < ((memory.length + 1) * count) / SAMPLES) return;
      memory.push(memoryOf(pid, 'VmRSS'));
      const at = performance.now();
      rates.push(Math.round((1000 * (rows - last.rows)) / (at - last.at)));
      last = { rows, at };
    });
    const seconds = (performance.now() - startedAt) / 1000;
    const cpu = stopClock(count);
    const lag = rig.findsIncidents ? await timeIncidentSearch(url) : undefined;
    const peak = Math.max(memoryOf(pid, 'VmHWM'), ...memory);
    const checkpointed = production && (await checkProduction(rig, boards));
    await checkStored(boards, count);
    return {
      pipeline_per_s: Math.round(count / seconds),
      per_s_by_tenth: rates,
      incidents_current_after_s: lag,
      peak_rss_mb: peak,
      rss_mb_by_tenth: memory,
      cpu_us_per_event: cpu,
      disk_bytes_per_row: Math.round((await rig.bytesOnDisk(boards)) / count),
      ...(production && { checkpointed_rows: checkpointed }),
    };
  }).finally(() => production?.stop());
}
