// Will every eligible voter be able to log in, and be logged, until the polls close?

import { parseRealmName } from '../../core/events/election-event.ts';
import { BundleSource } from '../../diagnosis/certificates/bundle-source.ts';
import { bundleLocation, type BundleSettings } from '../../settings/bundles.ts';
import { runCheck } from '../checks/check.ts';
import type { Finding } from '../checks/finding.ts';
import type { Election, ElectionCheck } from './election.ts';
import type { Realm } from './realm.ts';

const DEADLINE_MS = 120_000;

/** It reads each part once, and only if a check asks for it. */
export function openElection(
  realm: Promise<Realm>,
  { event, edge, password }: BundleSettings,
  until: Date,
): Election {
  const source = new BundleSource({ password, failureCacheMs: DEADLINE_MS });
  return {
    realm: () => realm,
    async bundle() {
      if (!event)
        throw new Error(
          'neither ELECTORAL_LOG_CA_BUNDLE nor HARVEST_DOMAIN is set',
        );
      const id = event.includes('{event}')
        ? parseRealmName((await realm).realm).electionEventId
        : '';
      return source.load(bundleLocation(event, id));
    },
    edge: async () => (edge ? source.load(edge) : undefined),
    now: new Date(),
    until,
  };
}

export async function examineElection(
  checks: ElectionCheck[],
  election: Election,
): Promise<Finding[]> {
  return (
    await Promise.all(
      checks.map((check) => runCheck(check, election, DEADLINE_MS)),
    )
  ).flat();
}

// `doctor` only warns of these, since a service may not have started yet.
const NEEDED =
  /^(?:bridge|queue|checkpoints|incident search|incidents|.*: access)$/;

/** A finding of `doctor`'s, on the day before: what must run by now fails, and advice is no fault. */
export function fromDoctor(finding: Finding): Finding[] {
  const { id, check, state, status, count, board, detail } = finding;
  // The fresh checks stand in for the schedule's last run.
  if (id === 'authorities' && board) return [];
  if (id === 'keycloak_log' && state === 'ok' && !count) {
    return [
      {
        ...finding,
        state: 'failing',
        status: 'failed',
        fix: 'Run `keycloak-log --follow` beside each Keycloak node',
      },
    ];
  }
  if (status !== 'warning') return [finding];
  if (NEEDED.test(check) && !/ has \d+ messages/.test(detail))
    return [{ ...finding, state: 'failing', status: 'failed' }];
  return [{ ...finding, state: state === 'failing' ? 'ok' : state }];
}
