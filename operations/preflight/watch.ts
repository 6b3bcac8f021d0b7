import { hash } from 'node:crypto';
import { NoRealmError, type KeycloakAdmin } from '../../clients/keycloak.ts';
import type { BundleSettings } from '../../settings/bundles.ts';
import type { CaCheckResult } from '../../workflows/watch-authorities.ts';
import { examineElection, openElection } from './index.ts';
import { AUTHORITY_CHECKS } from './authority-checks.ts';
import { fetchRealm } from './realm.ts';

/** Long enough to get a CA on the phone, and shorter than a daily CRL's life. */
const WARNING_MS = 3 * 3600_000;

/** How a board's CAs, CRLs and responders will stand in a few hours. Nothing for an election that is over. */
export async function watchBoard(
  keycloak: KeycloakAdmin,
  bundles: BundleSettings,
  board: string,
): Promise<CaCheckResult[]> {
  const realm = fetchRealm(keycloak, board);
  if (
    await realm.then(
      ({ enabled }) => !enabled,
      (error) => error instanceof NoRealmError,
    )
  )
    return [];
  const findings = await examineElection(
    AUTHORITY_CHECKS,
    openElection(realm, bundles, new Date(Date.now() + WARNING_MS)),
  );
  const known = findings.filter(({ id }) => id !== 'edge' || bundles.edge);
  return [...new Map(known.map((each) => [each.detail, each])).values()].map(
    ({ state, status, detail, fix, since }) => ({
      // A server's error may change from run to run, and is still one fault.
      id: `warning-${hash('sha256', detail.split(': ')[0] ?? '').slice(0, 10)}`,
      board,
      state:
        state === 'unchecked' && status === 'warning' ? 'unwatched' : state,
      detail,
      fix,
      crlDueAt: since,
    }),
  );
}
