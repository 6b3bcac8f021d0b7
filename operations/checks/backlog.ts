import { describeFailure } from '../../clients/temporal/payloads.ts';
import { findRun } from '../../clients/temporal/progress.ts';
import { readBacklog } from '../backlog.ts';
import { findLostWorkflows } from '../reconcile/lost-workflows.ts';
import { waitingSince } from '../reconcile/report.ts';
import { passing, type Check } from './check.ts';

const OLD_BACKLOG_MS = 60_000;

export const backlog: Check = {
  id: 'backlog',
  name: 'backlog',
  reads: 'temporal',
  fix: 'Mend the cause, or check that a worker runs',
  async run(evidence) {
    const client = evidence.client();
    const [{ workflows: count, oldestStart, oldestId }, report] =
      await Promise.all([
        readBacklog(client, evidence.taskQueue),
        evidence.report().catch(() => undefined),
      ]);
    // The journal also knows the workflows that the visibility store has lost.
    const since = Math.min(
      oldestStart?.getTime() ?? Infinity,
      report ? waitingSince(report) : Infinity,
    );
    if (since === Infinity) return passing('empty');
    const ageMs = Date.now() - since;
    const run = oldestId ? await findRun(client, oldestId) : undefined;
    const [activity] = run?.raw.pendingActivities ?? [];
    const cause = await describeFailure(client, activity?.lastFailure);
    const what =
      count > 0 ? `${count} workflows` : `${report?.waiting.events} events`;
    const detail = `${what} are not yet written, the oldest for ${Math.round(ageMs / 1000)} s${cause ? `: ${cause}` : ''}`;
    const found = { detail, count, since };
    if (ageMs >= OLD_BACKLOG_MS) return [{ ...found, state: 'failing' }];
    return [
      cause
        ? { ...found, state: 'failing', status: 'warning' }
        : { ...found, state: 'ok' },
    ];
  },
};

export const lostWorkflows: Check = {
  id: 'lost_workflows',
  name: 'lost workflows',
  reads: 'temporal',
  fix: 'Run `electoral-log recover` before the namespace forgets them',
  async run({ client, taskQueue, report }) {
    const judged = await report().catch(() => undefined);
    const lost = await findLostWorkflows(client(), taskQueue, judged);
    if (!lost[0]) return passing('none');
    const detail = `${lost.length} ended before their work was done, such as ${lost[0].workflowId}`;
    return [{ state: 'failing', detail, count: lost.length }];
  },
};
