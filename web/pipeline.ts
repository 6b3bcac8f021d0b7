// The list of checks, asked once for each server. Temporal's client is large, so
// it is loaded only if there is a server to ask.

import { runCheck } from '../operations/checks/check.ts';
import type { Finding } from '../operations/checks/finding.ts';
import { readReport, requireRecent } from '../operations/reconcile/report.ts';
import type {
  QueueSettings,
  TemporalSettings,
} from '../settings/connections.ts';

export type QueueCounts = Finding[];
export type WorkflowCounts = Finding[];

function reportIn(queue?: QueueSettings) {
  let report: ReturnType<typeof requireRecent> | undefined;
  return () => (report ??= requireRecent(queue && readReport(queue)));
}

export async function countMessages(queue: QueueSettings): Promise<Finding[]> {
  const { runChecks, NO_EVIDENCE } =
    await import('../operations/checks/index.ts');
  const evidence = {
    ...NO_EVIDENCE,
    queue: () => queue,
    report: reportIn(queue),
  };
  return runChecks(['queue', 'report', 'workers'], evidence);
}

export async function countWorkflows(
  temporal: TemporalSettings,
  queue?: QueueSettings,
): Promise<Finding[]> {
  const { runChecks, NO_EVIDENCE } =
    await import('../operations/checks/index.ts');
  const { withTemporal } = await import('../clients/temporal/client.ts');
  const { taskQueue } = temporal;
  const evidence = { ...NO_EVIDENCE, taskQueue, report: reportIn(queue) };
  return withTemporal(temporal, (client) =>
    runChecks(['temporal'], { ...evidence, client: () => client }),
  );
}

/** For the banner of every page, so it asks nothing else. */
export async function readAuthorities(
  temporal: TemporalSettings,
): Promise<Finding[]> {
  const { NO_EVIDENCE } = await import('../operations/checks/index.ts');
  const { authorities } = await import('../operations/checks/authorities.ts');
  const { withTemporal } = await import('../clients/temporal/client.ts');
  const { taskQueue } = temporal;
  return withTemporal(temporal, (client) =>
    runCheck(authorities, { ...NO_EVIDENCE, taskQueue, client: () => client }),
  );
}
