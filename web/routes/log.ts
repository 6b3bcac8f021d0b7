import { readActivity } from '../../board-index/activity.ts';
import { toLogCsv } from '../../board-index/log-csv.ts';
import {
  countLog,
  readLogPage,
  type LogCursor,
} from '../../board-index/log-query.ts';
import { voterReader } from '../../board-index/voters.ts';
import { recordLookUp } from '../access/note-access.ts';
import {
  describeList,
  readFilter,
  readLogFilter,
  toWholeNumber,
} from '../filters.ts';
import { openFrame } from '../frame.ts';
import type { Visit } from '../site.ts';
import { boardListPage } from '../views/board-list.ts';
import { page } from '../views/layout.ts';
import { logForm, logTable } from '../views/log.ts';
import { download } from './download.ts';

const PAGE_SIZE = 50;

function readCursor(visit: Visit): LogCursor {
  const after = readFilter(visit, 'after', toWholeNumber);
  if (after !== undefined) return { after };
  return { before: readFilter(visit, 'before', toWholeNumber) };
}

export async function showLog(visit: Visit): Promise<Response> {
  const filter = readLogFilter(visit);
  const cursor = readCursor(visit);
  const frame = await openFrame(visit, '/log');
  const { board } = frame.choice;
  if (!board) return boardListPage(frame);

  const totals = board.index.query((index) => countLog(index, filter));
  // To look for a row that is not there would read them all.
  const found =
    totals.rows > 0
      ? board.index.query((index) =>
          readLogPage(index, filter, cursor, PAGE_SIZE),
        )
      : { rows: [] };
  const readVoter = board.index.query(voterReader);
  const voters = new Map(
    found.rows.flatMap(({ identity_id: id }) =>
      id === null ? [] : [[id, readVoter(id)] as const],
    ),
  );
  await recordLookUp(visit, {
    action: 'list',
    board: board.name,
    what: describeList('log', { ...filter, ...cursor }),
    voters: [...voters.values()],
  });
  const { byCa } = board.index.query((index) => readActivity(index));
  const cas = [
    ...byCa.map(({ name }) => name),
    ...found.rows.map(({ ca }) => ca),
  ];
  return page(frame, [
    logForm(frame, filter, cas),
    logTable(frame, found, totals, voters),
  ]);
}

export async function exportLog(visit: Visit): Promise<Response> {
  const filter = readLogFilter(visit);
  return download(await openFrame(visit), 'log', filter, (index, onVoter) => {
    const readVoter = voterReader(index);
    const named = new Set<number | null>([null]);
    return toLogCsv(index, filter, (row) => {
      if (named.has(row.identity_id)) return;
      named.add(row.identity_id);
      onVoter(readVoter(row.identity_id ?? 0), row.subject_dn);
    });
  });
}
