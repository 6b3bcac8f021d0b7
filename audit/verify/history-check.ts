import { CHECKPOINTS } from '../../ledger/checkpoints.ts';
import { PAGE_SIZE } from '../../ledger/ledger.ts';
import { NOTES } from '../../ledger/notes.ts';
import { orEmpty, type Board } from '../../ledger/select.ts';
import {
  hasIntegerKey,
  MESSAGES,
  SEALED_TABLES,
  SEALS,
} from '../../ledger/tables.ts';
import { formatRange, type Findings } from './findings.ts';
import { IdSet } from './id-set.ts';

/** Reports what the ledger remembers of edits and deletions. */
export async function checkHistory(
  board: Board,
  lastId: number,
  { ids, findings }: { ids: IdSet; findings: Findings },
): Promise<void> {
  const { ledger, name } = board;
  const deleted = new IdSet();
  // Only next to rows that are there, as one huge id must not cost forever.
  const nextStart = toNextStart(ids);
  for (let after = 0; after < lastId;) {
    const upTo = Math.min(after + PAGE_SIZE, lastId);
    const revised = await ledger.revisedRowIds(name, after, upTo);
    for (const id of revised) {
      if (!ids.has(id)) deleted.add(id);
      else findings.addRow('revised', id, "the ledger's history shows an edit");
    }
    after = revised.length > 0 ? upTo : nextStart(upTo);
  }
  for (const range of deleted.ranges()) {
    findings.add('deleted', range, "the ledger's history shows a deletion");
  }
  await checkOwnHistory(board, findings);
}

/** Given rising ids, returns each one, or else the end of the gap after it. */
function toNextStart(ids: IdSet): (after: number) => number {
  const ranges = ids.ranges().reverse();
  return (after) => {
    while ((ranges.at(-1)?.[1] ?? Infinity) <= after) ranges.pop();
    return Math.max(after, (ranges.at(-1)?.[0] ?? Infinity) - 1);
  };
}

async function checkOwnHistory({ ledger, name }: Board, findings: Findings) {
  for (const table of [SEALS, ...SEALED_TABLES, CHECKPOINTS, NOTES]) {
    if (table === MESSAGES || !hasIntegerKey(table)) continue;
    const revised = new IdSet();
    const keys = ledger.revisedKeys?.(name, table) ?? Promise.resolve([]);
    for (const key of await orEmpty(keys)) revised.add(key);
    for (const range of revised.ranges().map(formatRange)) {
      const message = "the ledger's history shows an edit or a deletion";
      findings.addOwn('revised', table, range, message);
    }
  }
}
