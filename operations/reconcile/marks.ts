import { marksOf } from '../../clients/queue/marks.ts';
import { visitEntries } from '../../clients/queue/stored-entries.ts';
import { MARKED, type HighWaterMark } from '../../ledger/high-water.ts';
import {
  BoardUnloadedError,
  isLedgerError,
  type Ledger,
} from '../../ledger/ledger.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import type { LostMark } from './report.ts';

export const hasLost = (ledger: Ledger, mark: HighWaterMark) =>
  MARKED[mark.table].hasGoneBack({ ledger, name: mark.board }, mark);

/**
 * Holds each board against its high-water marks. Of those that it still has, only
 * the newest stay. One that it has lost stays until `isSettled` says otherwise, so
 * neither a restart nor new rows can make a restore pass.
 */
export async function findLostMarks(
  queue: QueueSettings,
  ledger: Ledger,
  deadline: number,
  isSettled?: (lost: LostMark) => Promise<boolean>,
  isLost = (mark: HighWaterMark) => hasLost(ledger, mark),
): Promise<LostMark[]> {
  const newest = new Map<string, HighWaterMark & { remove(): void }>();
  const lost: LostMark[] = [];
  await visitEntries(queue, marksOf(queue), deadline, async (mark, remove) => {
    const { board: name, table, place, at } = mark;
    const state = await isLost(mark).then(
      (hasGoneBack) => (hasGoneBack ? 'lost' : 'there'),
      (error: unknown) => {
        if (isLedgerError(error, 'unavailable')) throw error;
        const isGone =
          isLedgerError(error, 'board-missing') &&
          !(error instanceof BoardUnloadedError);
        // The catalogue names a board that is unloaded or unreadable.
        return isGone ? 'gone' : 'unknown';
      },
    );
    if (state === 'unknown') return;
    if (state !== 'there') {
      const found = { board: name, at, isGone: state === 'gone' };
      return (await isSettled?.(found)) ? remove() : void lost.push(found);
    }
    const other = newest.get(`${name} ${table}`);
    if (other && other.place >= place) return remove();
    other?.remove();
    newest.set(`${name} ${table}`, { ...mark, remove });
  });
  return lost;
}
