import { randomUUID } from 'node:crypto';
import { toInsert, type Entry } from '../ledger/append.ts';
import { MAX_TRANSACTION_ENTRIES } from '../ledger/ledger.ts';
import { generateEntries } from './events.ts';
import type { Rig } from './rig.ts';

const BATCH_SIZES = [256, 512, MAX_TRANSACTION_ENTRIES];
const TRIAL_EVENTS = 20_480;

async function insertAll(
  rig: Rig,
  entries: Entry[],
  batch: number,
  reusesSnapshots = false,
) {
  const { ledger } = rig;
  const board = await rig.newBoard();
  await rig.settle();
  const startedAt = performance.now();
  const stopClock = rig.startCpuClock();
  for (let done = 0; done < entries.length; done += batch) {
    const insert = toInsert(entries.slice(done, done + batch), done);
    // As the service does: a query renews the rows' snapshot, and no other.
    const readAt = reusesSnapshots
      ? await ledger
          .highestRowId(board.name)
          .then(() => ledger.version?.(board.name))
      : undefined;
    await ledger.commit(board.name, [insert], readAt);
  }
  const rate = (1000 * entries.length) / (performance.now() - startedAt);
  const cpu = stopClock(entries.length);
  const bytesPerRow = async () =>
    Math.round((await rig.bytesOnDisk([board])) / entries.length);
  return { rate, cpu, bytesPerRow };
}

/** Sequent's rows alone, ready-made, straight into its table with its seven indexes. */
export async function measureLimit(rig: Rig, count: number) {
  const entries = await generateEntries(
    { tenantId: randomUUID(), electionEventId: randomUUID() },
    count,
    rig.key,
  );
  const trial = entries.slice(0, TRIAL_EVENTS);
  let best = { batch: 0, rate: 0 };
  for (const batch of BATCH_SIZES) {
    const { rate } = await insertAll(rig, trial, batch);
    if (rate > best.rate) best = { batch, rate };
  }
  const plain = await insertAll(rig, entries, best.batch);
  const plainBytes = await plain.bytesPerRow();
  const reused = await insertAll(rig, entries, best.batch, true);
  return {
    limit_per_s: Math.round(plain.rate),
    limit_batch: best.batch,
    limit_immudb_us_per_row: plain.cpu.immudb,
    limit_disk_bytes_per_row: plainBytes,
    reused_limit_per_s: Math.round(reused.rate),
    reused_limit_disk_bytes_per_row: await reused.bytesPerRow(),
  };
}
