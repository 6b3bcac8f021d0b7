import { readFeeders, toFeedersId } from '../../clients/temporal/feeders.ts';
import { isGone } from '../../workflows/watch-feeders.ts';
import { passing, type Check, type Result } from './check.ts';
import { observed } from './observed.ts';

const unjoined = observed(
  'causes',
  'failed',
  "See that `keycloak-log --follow` reads the log of each Keycloak node, and that Keycloak's clock is right",
);

/** Whether `keycloak-log` runs, understands its log, and explains the failures. */
export const feeders: Check = {
  id: 'keycloak_log',
  name: 'keycloak-log',
  reads: 'temporal',
  fix: unjoined.fix,
  async run(evidence) {
    const { taskQueue } = evidence;
    const all = await readFeeders(evidence.client(), taskQueue);
    const results = all.flatMap((feeder): Result[] => {
      const { name, lastAt, problem } = feeder;
      if (!isGone(feeder, Date.now())) {
        const fix = 'See the formats in docs/reading-the-log.md';
        const detail = `${name}: ${problem}`;
        return problem ? [{ state: 'failing', detail, fix }] : [];
      }
      return [
        {
          state: 'failing',
          detail: `${name} has stopped. It last reported at ${new Date(lastAt).toISOString()}`,
          fix: `Start it again. If it was meant to stop, terminate the workflow ${toFeedersId(taskQueue)}`,
        },
      ];
    });
    // A report that is stale has a check of its own.
    for (const result of await unjoined.run(evidence).catch(() => [])) {
      if (result.state === 'ok') continue;
      results.push(all.length > 0 ? result : { ...result, status: 'warning' });
    }
    if (results.length > 0) return results;
    return all.length > 0
      ? [{ state: 'ok', detail: `${all.length} running`, count: all.length }]
      : passing('none runs, so failed logins get no cause');
  },
};
