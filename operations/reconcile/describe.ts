import type { Gap, UnjudgedRow } from './report.ts';
import { MAX_UNJUDGED } from './verdicts.ts';

const toTime = (ms: number) => new Date(ms).toISOString();

export function describeGaps(board: string, gaps: Gap[]): string {
  const events = gaps.reduce((sum, gap) => sum + gap.events, 0);
  const from = gaps.reduce((min, gap) => Math.min(min, gap.from), Infinity);
  const to = gaps.reduce((max, gap) => Math.max(max, gap.to), 0);
  const size = gaps.every(({ isConfirmed }) => isConfirmed)
    ? `${events} accepted events are not in the ledger`
    : `up to ${events} accepted events are missing (the ledger could not be asked)`;
  const cause = gaps.some(({ workflow }) => workflow === 'gone')
    ? 'Temporal no longer has their workflows'
    : 'their workflows were terminated';
  return `${board}: ${size}, and ${cause}. They arrived between ${toTime(from)} and ${toTime(to)}`;
}

export function gapToJson({
  board,
  workflowId,
  events,
  isConfirmed,
  from,
  to,
}: Gap) {
  const times = { from: toTime(from), to: toTime(to) };
  return {
    board,
    workflow_id: workflowId,
    events,
    confirmed: isConfirmed,
    ...times,
  };
}

export function describeUnjudged(board: string, rows: UnjudgedRow[]): string {
  const { row, at } = rows[0] as UnjudgedRow;
  const more = rows.length >= MAX_UNJUDGED ? ' or more' : '';
  return `${board}: ${rows.length}${more} failure rows have no verdict, from row ${row} of ${toTime(at)} on`;
}
