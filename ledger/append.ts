import { LOGIN_ERROR } from '../core/events/keycloak-event.ts';
import type { SigningKey } from '../core/statements/keys.ts';
import type { Row } from '../core/statements/row.ts';
import type { Insert } from './ledger.ts';
import type { Receipt } from './receipts.ts';
import type { SealedEvents } from './seals/record.ts';
import { MESSAGES } from './tables.ts';

/** One event, ready for the log. */
export interface Entry {
  id: string;
  digest: string;
  workflowId: string;
  rows: Row[];
  /** The board's key, which seals the rows. */
  key: SigningKey;
}

export type Outcome = 'written' | 'duplicate' | 'id-reused';

const FAILURE_MARK = Buffer.from(LOGIN_ERROR);

/**
 * Rows get explicit ids, so that the seal can name them. If another writer
 * takes one of them first, the transaction fails as a whole.
 */
export function toInsert(entries: Entry[], highestId: number): Insert {
  const rows = entries.flatMap((entry) => entry.rows);
  return {
    table: MESSAGES,
    rows: rows.map((row, index) => ({ id: highestId + index + 1, ...row })),
  };
}

/** What a seal says of the entries' events. */
export function toSealedEvents(entries: Entry[]): SealedEvents[] {
  const workflows: SealedEvents[] = [];
  for (const { id, digest, workflowId, rows } of entries) {
    const mayBeFailure = rows.some((row) => row.message.includes(FAILURE_MARK));
    const event = { id, digest, rowCount: rows.length, mayBeFailure };
    const last = workflows.at(-1);
    if (last?.workflowId === workflowId) last.events.push(event);
    else workflows.push({ workflowId, events: [event] });
  }
  return workflows;
}

/** The outcome of each entry whose id has one of the receipts. */
export function settleByReceipts(
  entries: Entry[],
  receipts: Map<string, Receipt>,
): Map<Entry, Outcome> {
  const outcomes = new Map<Entry, Outcome>();
  for (const entry of entries) {
    const receipt = receipts.get(entry.id);
    if (!receipt) continue;
    if (receipt.digest !== entry.digest) outcomes.set(entry, 'id-reused');
    // An earlier attempt of the same workflow committed, and lost the reply.
    else if (receipt.workflow_id === entry.workflowId) {
      outcomes.set(entry, 'written');
    } else outcomes.set(entry, 'duplicate');
  }
  return outcomes;
}
