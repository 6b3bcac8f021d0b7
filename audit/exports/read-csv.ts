import { pipeline } from 'node:stream';
import { CsvError, parse, type Options } from 'csv-parse';
import { InputError } from '../../core/input/errors.ts';
import { MEBIBYTE } from '../../core/input/files.ts';
import type { Line } from '../../core/input/lines.ts';
import type { AuditedRow } from '../verify/audited-row.ts';
import { showValue } from '../verify/columns.ts';
import { REFORMATTED_NUMBER, refuseDamage } from '../verify/resave-damage.ts';
import {
  toColumnName,
  type ArchiveColumn,
  type CsvHeader,
} from './csv-header.ts';
import { MAX_ROW_BYTES } from './limits.ts';

/** More than a spreadsheet has columns. */
const MAX_CELLS = 20_000;
const CHUNK_LENGTH = 64 * 1024;
const ID = /^[1-9]\d{0,14}$/;
const SECONDS = /^\d{1,20}$/;
const BASE64 = /^[A-Za-z0-9+/]*={0,2}$/;
const FORMATTED = /^[\d'=#+-]/;

interface NumberedRecord {
  record: string[];
  info: { lines: number };
}

/** Reads the lines below the header of Sequent's archive layout. */
export async function* readCsvRows(
  lines: AsyncIterable<Line>,
  header: CsvHeader & { line: number },
  label: string,
): AsyncGenerator<AuditedRow> {
  const options: Options = {
    delimiter: header.delimiter,
    record_delimiter: '\n',
    relax_column_count: true,
    skip_empty_lines: true,
    skip_records_with_empty_values: true,
    // csv-parse does not count empty cells in max_record_size, so this caps them.
    ignore_last_delimiters: MAX_CELLS,
    max_record_size: MAX_ROW_BYTES,
    info: true,
  };
  // The callback can ignore errors: the loop below throws those of both streams.
  const records = pipeline(toChunks(lines), parse(options), () => undefined);
  try {
    for await (const each of records) {
      const { record, info } = each as NumberedRecord;
      const idCell = record[header.positions.id] ?? '';
      // Files that were joined repeat the header.
      if (toColumnName(idCell) === 'id') continue;
      yield toRow(
        record,
        header,
        `line ${header.line + info.lines} of ${label}`,
      );
    }
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    const line = header.line + Number(error.lines);
    throw new InputError(`line ${line} of ${label} ${explain(error)}`);
  }
}

function explain({ code }: CsvError): string {
  if (code === 'CSV_QUOTE_NOT_CLOSED') {
    return 'ends inside a cell: the file was cut off';
  }
  return code === 'CSV_MAX_RECORD_SIZE'
    ? `is in a row larger than the limit of ${MAX_ROW_BYTES / MEBIBYTE} MiB`
    : 'is not CSV: a quote is misplaced, or has spaces around it';
}

async function* toChunks(lines: AsyncIterable<Line>): AsyncGenerator<string> {
  let chunk = '';
  for await (const { text } of lines) {
    chunk += `${text}\n`;
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
  }
  yield chunk;
}

function toRow(
  record: string[],
  { delimiter, positions }: CsvHeader,
  place: string,
): AuditedRow {
  if (record.length === 1 && record[0]?.includes(delimiter)) {
    const cause = 'a spreadsheet opened it with another separator';
    refuseDamage(place, 'the whole row is in one cell', cause);
  }
  const cell = (column: ArchiveColumn): string => {
    const text = record[positions[column]];
    if (text !== undefined) return text;
    throw new InputError(
      `${place} has no ${column} cell: it is not a row, or was cut off`,
    );
  };
  const checked = (column: ArchiveColumn, pattern: RegExp): string => {
    const text = cell(column).trim();
    if (pattern.test(text)) return text;
    const what = `${column} holds ${showValue(text)}`;
    return column !== 'data' && FORMATTED.test(text) && text !== '0'
      ? refuseDamage(place, what, REFORMATTED_NUMBER)
      : refuseDamage(place, what, 'no export holds that');
  };
  return {
    id: Number(checked('id', ID)),
    statement_timestamp: Number(checked('statement_timestamp', SECONDS)),
    statement_kind: cell('statement_kind').trim(),
    json: cell('message'),
    message: Buffer.from(checked('data', BASE64), 'base64'),
    user_id: cell('user_id'),
    username: cell('username'),
    place,
  };
}
