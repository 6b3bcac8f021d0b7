import { Sides } from '../../audit/completeness/sides.ts';
import type { Standing } from '../../audit/completeness/standing.ts';
import { NoRealmError, type KeycloakAdmin } from '../../clients/keycloak.ts';
import type { Attestation } from '../../ledger/attestations.ts';
import { findRows } from '../../ledger/rows.ts';
import type { Board } from '../../ledger/select.ts';
import { drain, type Pipeline } from '../drain.ts';
import { compare, toAttestation } from './index.ts';

const FINISHED_AFTER_MS = 24 * 3600_000;

/** Whether it is a past election, whose events are gone for good. It stays "not compared". */
async function isPast(keycloak: KeycloakAdmin, board: Board): Promise<boolean> {
  const [last] = await findRows(board, [
    await board.ledger.highestRowId(board.name),
  ]);
  if (!last || Date.now() - 1000 * last.statement_timestamp < FINISHED_AFTER_MS)
    return false;
  try {
    const realm = await keycloak.findRealm(board.name);
    const { eventsEnabled } = await keycloak.readEventsConfig(realm);
    return !eventsEnabled || !(await keycloak.hasEvents(realm));
  } catch (error) {
    if (error instanceof NoRealmError) return true;
    throw error;
  }
}

/**
 * Compares what is new since the board's last comparison, and returns what to attest.
 *
 * @throws if it cannot tell.
 */
export async function compareNews(
  pipeline: Pipeline,
  keycloak: KeycloakAdmin,
  board: Board,
  { resume, wentBack }: Standing,
): Promise<Attestation | undefined> {
  if (wentBack) throw new Error('it has gone back: run `recover`');
  if (await isPast(keycloak, board)) return undefined;
  using sides = new Sides();
  const { comparison, waiting, isOff, lastRow } = await compare({
    board,
    sides,
    source: keycloak,
    isScheduled: true,
    resume,
    drain: () => drain(pipeline, board.name),
  });
  if (isOff) throw new Error('its realm stores no events');
  if (waiting) throw new Error(waiting);
  const { outcome } = comparison;
  const found = toAttestation(outcome);
  if (!found) {
    if (outcome.span || !outcome.unchecked) return undefined;
    throw new Error('Keycloak has kept no event of its logins');
  }
  const next = comparison.resumeAfter(lastRow, found.until);
  const isSame =
    next.until === resume?.until && next.lastRow === resume.lastRow;
  return isSame ? undefined : { ...found, resume: next };
}
