import type { Client } from '@temporalio/client';
import { withTemporal } from '../../clients/temporal/client.ts';
import type { ServiceSettings } from '../../settings/service.ts';
import { runChecks } from '../checks/index.ts';
import type { Finding } from '../checks/finding.ts';
import { Reconciler } from '../reconcile/index.ts';
import { openLog } from '../reconcile/open-log.ts';
import { readReport, requireRecent, type Report } from '../reconcile/report.ts';

const RECONCILE_MS = 20_000;

/** Runs the list of checks on a fresh reconciliation. Without Temporal, on a worker's last. */
export async function checkRunning(
  settings: ServiceSettings,
): Promise<Finding[]> {
  const { slug, queue, temporal, worker } = settings;
  const { taskQueue } = temporal;
  await using log = worker && (await openLog(slug, worker));
  const run = (client: () => Client, report: Promise<Report>) =>
    runChecks(['queue', 'temporal', 'report', 'workers'], {
      taskQueue,
      client,
      queue: () => queue,
      report: () => report,
      checkpointSeconds: worker?.checkpointSeconds,
      ledger: log?.ledger,
    });
  const unseen = log ? [] : ['verdicts'];
  const findings = await withTemporal(temporal, async (client) => {
    const reconciler = new Reconciler({ client, taskQueue, queue, log });
    const report = await reconciler.settle(RECONCILE_MS);
    void reconciler.close();
    if (!log) {
      // Without a ledger, a worker's last report stands in for what is read there.
      const last = await requireRecent(readReport(queue)).catch(
        () => undefined,
      );
      const { boards, standings, lostMarks } = last ?? report;
      Object.assign(report, { boards, standings, lostMarks });
      if (!last) unseen.push('gaps', 'marks');
    }
    return run(() => client, Promise.resolve(report));
  }).catch((error: unknown) =>
    run(
      () => {
        throw error;
      },
      requireRecent(readReport(queue)),
    ),
  );
  return findings.filter(({ id = '' }) => !unseen.includes(id));
}
