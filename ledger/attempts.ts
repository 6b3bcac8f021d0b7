import type { Conclusion, Explanation } from '../core/events/explain.ts';
import { concludeWith } from '../core/events/logged-cause.ts';
import { joinCauses, type StoredCause } from './causes.ts';
import { eventIdsOf } from './indexes/judged-events.ts';
import { StoredEvents } from './indexes/stored-events.ts';
import { rowIdsOf, type Receipt } from './receipts.ts';
import { selectByKeys, type Board } from './select.ts';
import { CAUSES } from './tables.ts';
import { scanVerdicts, type StoredVerdict } from './verdicts.ts';

/** A failed login as `attempts --json` prints it. */
export interface FailedAttempt
  extends Omit<Explanation, keyof Conclusion>, Conclusion {
  board: string;
  /** What Keycloak's log, or else the CA bundles, add to the verdict. */
  detail: string | null;
  /** The events' rows and workflows. An event that is not yet written has none. */
  rows: number[];
  workflow_ids: string[];
}

export function toFailedAttempt(
  board: Board,
  stored: StoredVerdict,
  cause: StoredCause | undefined,
  receiptOf: (
    eventId: string,
  ) => Pick<Receipt, 'workflow_id' | 'first_row' | 'row_count'> | undefined,
): FailedAttempt {
  const events = eventIdsOf(stored);
  const own = events.flatMap((id) => receiptOf(id) ?? []);
  return {
    board: board.name,
    time: new Date(stored.time_ms).toISOString(),
    ...concludeWith(stored, cause),
    error: stored.error_code,
    voter_cert_subject_dn: stored.subject_dn,
    ca_cert_issuer_cn: stored.issuer_cn,
    user_id: stored.user_id,
    username: stored.username,
    events,
    rows: own.flatMap(rowIdsOf),
    workflow_ids: [...new Set(own.map(({ workflow_id }) => workflow_id))],
  };
}

async function toFailedAttempts(
  board: Board,
  verdicts: StoredVerdict[],
  causeIds: Map<number, number>,
  storedEvents: StoredEvents,
): Promise<FailedAttempt[]> {
  const keys = verdicts.flatMap(({ id }) => causeIds.get(id) ?? []);
  const causes = await selectByKeys<StoredCause>(board, CAUSES, keys);
  const byId = new Map(causes.map((cause) => [cause.id, cause]));
  const receipts = await storedEvents.find(verdicts.flatMap(eventIdsOf));
  return verdicts.map((stored) => {
    const cause = byId.get(causeIds.get(stored.id) ?? 0);
    return toFailedAttempt(board, stored, cause, (id) => receipts.get(id));
  });
}

export async function* scanFailedAttempts(
  board: Board,
): AsyncGenerator<FailedAttempt> {
  const causeIds = await joinCauses(board);
  const storedEvents = new StoredEvents(board);
  for await (const page of scanVerdicts(board)) {
    yield* await toFailedAttempts(board, page, causeIds, storedEvents);
  }
}
