import type { Table } from '../../ledger/tables.ts';
import { IdSet } from './id-set.ts';
import type { Finding, FindingCode, IdRange, Unchecked } from './report.ts';

const MAX_LISTED = 1000;
const MAX_UNCHECKED_RANGES = 100;

const UNCHECKED_MESSAGES = {
  'system-signature':
    "the system signature, because the board's key is not known; pin it",
  'unknown-body':
    'what the body says, because it is unknown to this release. Its signatures were checked',
};
type UncheckedCode = keyof typeof UNCHECKED_MESSAGES;

export const countIds = (ranges: IdRange[]) =>
  ranges.reduce((sum, [first, last]) => sum + last - first + 1, 0);

export function formatRange([first, last]: IdRange): string {
  return first === last ? String(first) : `${first}-${last}`;
}

/** Collects what the checks find, in bounded memory. */
export class Findings {
  private readonly listed: Finding[] = [];
  private count = 0;
  private readonly badRows = new IdSet();
  private readonly unchecked = new Map<UncheckedCode, IdSet>();
  private readonly uncheckedRows = new IdSet();

  constructor(private readonly onFinding?: (finding: Finding) => void) {}

  /** About one row that is there. */
  addRow(code: FindingCode, id: number, message: string): void {
    if (id >= 0) this.badRows.add(id);
    this.add(code, [id, id], message);
  }

  add(code: FindingCode, rows: IdRange | null, message: string): void {
    this.record({ code, rows, message });
  }

  /** About one of our tables. `keys` names its records there, if it can. */
  addOwn(code: FindingCode, table: Table, keys: string, text: string): void {
    const name = table.name.replace('electoral_log_', '').replace('_', ' ');
    const message = `${`${name} ${keys}`.trim()}: ${text}`;
    this.record({ code, rows: null, message, table: table.name });
  }

  private record(finding: Finding): void {
    if (this.count++ < MAX_LISTED) this.listed.push(finding);
    this.onFinding?.(finding);
  }

  addUnchecked(code: UncheckedCode, id: number): void {
    const ids = this.unchecked.get(code) ?? new IdSet();
    this.unchecked.set(code, ids);
    ids.add(id);
    this.uncheckedRows.add(id);
  }

  /** Counts the rows with an unchecked part, other than those in `excludedRows`. */
  countUncheckedRows(excludedRows?: IdSet): number {
    let count = 0;
    for (const id of this.uncheckedRows) if (!excludedRows?.has(id)) count++;
    return count;
  }

  summarize() {
    return {
      ok: this.count === 0,
      finding_count: this.count,
      findings: this.listed,
      bad_rows: this.badRows.ranges(),
      unchecked: [...this.unchecked].map(([code, ids]): Unchecked => ({
        code,
        count: ids.size,
        rows: ids.ranges().slice(0, MAX_UNCHECKED_RANGES),
        message: UNCHECKED_MESSAGES[code],
      })),
    };
  }
}
