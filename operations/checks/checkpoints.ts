import { findCheckpoint } from '../../ledger/checkpoints.ts';
import { passing, type Check, type Evidence, type Result } from './check.ts';
import { checkSchedule, START_WORKER } from './schedule.ts';

export const checkpoints: Check = {
  id: 'checkpoints',
  name: 'checkpoints',
  reads: 'temporal',
  fix: 'If a key was replaced, run `change-key`. If something was changed or deleted, run `verify --board BOARD --checkpoint KEPT`, and tell the auditors',
  async run(evidence) {
    const { taskQueue, checkpointSeconds } = evidence;
    if (checkpointSeconds === 0) return passing('turned off');
    const schedule = { name: 'checkpoints', taskQueue } as const;
    const results = await checkSchedule(evidence.client(), schedule);
    return results ?? (checkpointSeconds ? withoutSchedule(evidence) : []);
  },
};

/** Before the first start, which `doctor` must pass, nothing has stopped. */
async function withoutSchedule({
  report,
  ledger,
}: Evidence): Promise<Result[]> {
  const { boards, observations } = await report();
  const detail = 'they have no schedule, which a worker creates';
  let hasRun = observations.length > 0;
  for (const name of Object.keys(boards)) {
    hasRun ||= Boolean(ledger && (await findCheckpoint({ ledger, name })));
  }
  return [
    {
      state: 'failing',
      status: hasRun ? 'failed' : 'warning',
      detail,
      fix: START_WORKER,
    },
  ];
}
