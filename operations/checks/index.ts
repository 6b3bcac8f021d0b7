// The one list of what can be wrong with a running service. `doctor`, the gauges,
// the workers' log, `recover` and the site's tiles all read it, so a new check
// needs only its entry here. Each alert of deploy/alerts.yml names its check.

import type { Report } from '../reconcile/report.ts';
import { authorities } from './authorities.ts';
import { backlog, lostWorkflows } from './backlog.ts';
import { runCheck, type Check, type Evidence } from './check.ts';
import { checkpoints } from './checkpoints.ts';
import { closedBoards, comparison, gaps, restores } from './completeness.ts';
import { deadVotes } from './dead-votes.ts';
import { feeders } from './feeders.ts';
import type { Finding } from './finding.ts';
import { alarm, observed } from './observed.ts';
import { webhook, witnesses } from './outside.ts';
import { bridge, deadLetters } from './queue.ts';
import {
  acceptedEvents,
  stalledWorkflows,
  storedReport,
  verdicts,
} from './reconciled.ts';

export const CHECKS: Check[] = [
  bridge,
  deadLetters,
  deadVotes,
  backlog,
  lostWorkflows,
  stalledWorkflows,
  acceptedEvents,
  verdicts,
  gaps,
  comparison,
  restores,
  closedBoards,
  storedReport,
  checkpoints,
  witnesses,
  webhook,
  feeders,
  authorities,
  alarm,
  observed('incidents', 'warning', 'Run `electoral-log incidents`'),
  observed(
    'checkpoint failures',
    'warning',
    'See whether `checkpoints` still fails',
  ),
  observed(
    'unsealed rows',
    'failed',
    'Run `verify --board`. Unless Windmill wrote them, someone else writes to the ledger: change its passwords, and delete nothing',
  ),
  observed(
    'untrusted logins',
    'failed',
    "Turn on Keycloak's revalidation of certificates. The worker's log names the CA",
  ),
];

/** Runs the checks that read these sources, side by side. It never rejects. */
export async function runChecks(
  sources: Check['reads'][],
  evidence: Evidence,
  deadlineMs?: number,
): Promise<Finding[]> {
  const checks = CHECKS.filter(({ reads }) => sources.includes(reads));
  const found = checks.map((check) => runCheck(check, evidence, deadlineMs));
  return (await Promise.all(found)).flat();
}

const notConnected = (server: string) => () => {
  throw new Error(`${server} is not connected`);
};

/** To build on, for a caller that has only some of it. */
export const NO_EVIDENCE: Evidence = {
  taskQueue: '',
  client: notConnected('Temporal'),
  queue: notConnected('RabbitMQ'),
  report: () => Promise.reject(new Error('there is no report')),
};

/** The checks that need nothing but a reconciliation's report. */
export function checkReport(report: Report): Promise<Finding[]> {
  return runChecks(['report'], {
    ...NO_EVIDENCE,
    report: () => Promise.resolve(report),
  });
}
