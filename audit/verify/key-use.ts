import type { KeyChange } from '../../ledger/key-changes.ts';
import { KEY_CHANGES, SEALS } from '../../ledger/tables.ts';
import { formatRange, type Findings } from './findings.ts';
import type { IdSet } from './id-set.ts';
import { isSignedByOldKey, type Lineage } from './key-lineage.ts';
import type { KeyChangeResult } from './report.ts';

/** What one key signed. */
export interface KeyUse {
  raw: Buffer;
  /** As Sequent stores it. */
  text: string;
  rows: IdSet;
  seals: IdSet;
}

/** What a board says of its keys. An export without seals says nothing. */
export interface KeyHistory {
  board: string;
  key_changes: KeyChange[];
}

/** Reports all that a key signed, when no key is pinned and it is not the main one. */
export function reportStranger(use: KeyUse, findings: Findings): void {
  const message = `signed with ${use.text}, but a board has one key; pin the right one, or both if the rows were imported or the key was changed`;
  for (const id of use.rows) findings.addRow('second-board-key', id, message);
  for (const ids of use.seals.ranges().map(formatRange)) {
    findings.addOwn('second-board-key', SEALS, ids, message);
  }
}

/** A row that was in the queue at the change is fine: the new key seals it. */
export function reportRetiredUse(
  { text, rows, seals }: KeyUse,
  { last_row, last_seal }: KeyChange,
  sealedRows: IdSet | undefined,
  findings: Findings,
): void {
  const message = `signed with ${text} after that key was replaced`;
  for (const id of rows) {
    if (id <= last_row || sealedRows?.has(id)) continue;
    findings.addRow('retired-key', id, message);
  }
  for (const id of seals) {
    if (id > last_seal) findings.addOwn('retired-key', SEALS, `${id}`, message);
  }
}

/** Without a pinned key, nothing tells a lost key's successor from a forger's. */
export function judgeKeyChanges(
  { board, key_changes }: KeyHistory,
  { accepted }: Lineage,
  isPinned: boolean,
  findings: Findings,
): KeyChangeResult[] {
  return key_changes.flatMap((change) => {
    const { id, old_key, new_key, last_row } = change;
    const vouched = isSignedByOldKey(board, change);
    if (accepted.includes(change) && (vouched || isPinned)) {
      return { old_key, new_key, after_row: last_row, vouched };
    }
    const message = `no trusted key vouches for ${new_key}; if the old key was lost, pin the new one`;
    findings.addOwn('key-change', KEY_CHANGES, `${id}`, message);
    return [];
  });
}
