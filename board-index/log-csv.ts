import { toReadableName } from '../diagnosis/certificates/readable-name.ts';
import { toCsv, type Columns } from './csv.ts';
import type { IndexDatabase } from './database.ts';
import { readLog, type LogFilter, type LogRow } from './log-query.ts';

const ROWS_AT_ONCE = 500;

const COLUMNS: Columns<LogRow> = {
  row: (row) => row.row_id,
  time: (row) => new Date(row.time_ms).toJSON(),
  type: (row) => row.type,
  error: (row) => row.error,
  verdict: (row) => row.outcome,
  cause: (row) => row.cause,
  subject: (row) => row.subject_dn && toReadableName(row.subject_dn),
  ca: (row) => row.ca,
  user_id: (row) => row.user_id,
  username: (row) => row.username,
};

/** Newest first. It holds no query open between two rows. */
function* readAll(database: IndexDatabase, filter: LogFilter) {
  let before: number | undefined;
  do {
    const rows = readLog(database, { ...filter, before }, ROWS_AT_ONCE);
    yield* rows;
    before = rows[ROWS_AT_ONCE - 1]?.row_id;
  } while (before !== undefined);
}

export const toLogCsv = (
  database: IndexDatabase,
  filter: LogFilter,
  onRow: (row: LogRow) => void,
) => toCsv(COLUMNS, readAll(database, filter), onRow);
