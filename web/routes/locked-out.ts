import {
  countLockedOut,
  listLockedOut,
  type LockedOutFilter,
} from '../../board-index/locked-out.ts';
import { toLockedOutCsv } from '../../board-index/locked-out-csv.ts';
import { recordLookUp } from '../access/note-access.ts';
import {
  describeList,
  readFilter,
  readReasonFilter,
  toWholeNumber,
} from '../filters.ts';
import { openFrame, type Frame } from '../frame.ts';
import type { Visit } from '../site.ts';
import { boardListPage } from '../views/board-list.ts';
import { page } from '../views/layout.ts';
import { lockedOutCards, PAGE_SIZE } from '../views/locked-out.ts';
import { download } from './download.ts';

function readLockedOutFilter(frame: Frame): LockedOutFilter {
  const incident = readFilter(frame, 'incident', (id) =>
    frame.alarm?.incidents.some((each) => each.id === id) ? id : undefined,
  );
  return { ...readReasonFilter(frame), incident };
}

export async function showLockedOut(visit: Visit): Promise<Response> {
  const frame = await openFrame(visit, '/locked-out');
  const { board } = frame.choice;
  if (!board) return boardListPage(frame);

  const filter = readLockedOutFilter(frame);
  const wanted = readFilter(visit, 'page', toWholeNumber) ?? 1;
  const totals = board.index.query((index) => countLockedOut(index, filter));
  // The list shrinks as voters get in, so a page that was linked to may be gone.
  const number = Math.max(
    1,
    Math.min(wanted, Math.ceil(totals.total / PAGE_SIZE)),
  );
  const part = { offset: (number - 1) * PAGE_SIZE, limit: PAGE_SIZE };
  const voters = board.index.query((index) => [
    ...listLockedOut(index, filter, part),
  ]);
  await recordLookUp(visit, {
    action: 'list',
    board: board.name,
    what: describeList('locked-out', { ...filter, page: number }),
    voters: voters.map(({ voter }) => voter),
  });
  return page(frame, lockedOutCards(frame, { filter, totals, voters, number }));
}

export async function exportLockedOut(visit: Visit): Promise<Response> {
  const frame = await openFrame(visit);
  const filter = readLockedOutFilter(frame);
  return download(frame, 'locked-out', filter, (index, onVoter) =>
    toLockedOutCsv(listLockedOut(index, filter), ({ voter, subject }) =>
      onVoter(voter, subject),
    ),
  );
}
