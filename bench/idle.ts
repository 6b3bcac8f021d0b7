import { setTimeout as sleep } from 'node:timers/promises';
import { publish } from '../clients/queue/publish.ts';
import { generateMessages } from './events.ts';
import { memoryOf } from './processes.ts';
import { awaitStored } from './progress.ts';
import type { Rig } from './rig.ts';
import { Stopwatch } from './stopwatch.ts';

const BOARDS = 50;
const EVENTS = 22 * BOARDS;
/** Past the boards' checkpoints. */
const WAIT_SECONDS = 75;
/** A whole turn of the service's schedules, in which it comes to rest. */
const IDLE_SECONDS = 60;
/** Go collects immudb's garbage this often, even if there is none. */
const RESTING_SECONDS = 120;

async function percentsOfCore(
  rig: Rig,
  service: number | undefined,
  seconds: number,
) {
  const stopClock = rig.startCpuClock({ service });
  await sleep(1000 * seconds);
  return Object.fromEntries(
    Object.entries(stopClock(seconds)).map(([name, microseconds]) => [
      name,
      Math.round(microseconds / 1000) / 10,
    ]),
  );
}

/** Boards that have had their day, with the service still running. */
export async function measureIdle(rig: Rig) {
  const boards = await rig.newBoards(BOARDS);
  await publish(rig.queue, generateMessages(boards, EVENTS));
  return rig.withService({}, async ({ server: { pid } }) => {
    await awaitStored(boards, EVENTS);
    await sleep(1000 * WAIT_SECONDS);
    const idle = await percentsOfCore(rig, pid, IDLE_SECONDS);
    const resting = await percentsOfCore(rig, pid, RESTING_SECONDS);
    const memory = memoryOf(rig.stack.servers.immudb?.pid ?? pid, 'VmRSS');

    const [board] = boards;
    if (!board) throw new Error('there is no board');
    const stopwatch = new Stopwatch(
      board,
      await board.ledger.highestRowId(board.name),
    );
    await stopwatch.publishing(rig, (send) =>
      Promise.all([send(1), stopwatch.watch(1, 4)]),
    );
    return {
      idle_boards: BOARDS,
      idle_percent_of_core: idle,
      resting_percent_of_core: resting,
      idle_ledger_rss_mb: memory,
      idle_first_row_ms: Math.round(stopwatch.latencies[0] ?? NaN),
    };
  });
}
