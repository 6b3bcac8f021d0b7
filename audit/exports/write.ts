import { stringify } from 'csv-stringify/sync';
import { toSafeLine } from '../../core/input/terminal.ts';
import { DecodeError } from '../../core/statements/borsh.ts';
import { tryDecodeMessage } from '../../core/statements/decode.ts';
import type { StoredRow } from '../../core/statements/row.ts';
import { summarizeRow } from '../../core/statements/summary.ts';
import { toIsoTime } from '../log-entries.ts';
import { toLoginFields, type NameTools } from '../search/login-fields.ts';
import { ARCHIVE_COLUMNS } from './csv-header.ts';
import { toMessageCell } from './message-cell.ts';

/** Writes a log as text: its `header`, then `format` of each page. */
export interface ExportWriter {
  header: string;
  format(rows: StoredRow[]): string;
}

/** Sequent's own CSV, byte for byte. */
export const archiveWriter: ExportWriter = {
  header: stringify([ARCHIVE_COLUMNS]),
  format: (rows) => stringify(rows.map(toArchiveCells), { quoted_match: '\r' }),
};

function toArchiveCells(row: StoredRow) {
  const decoded = tryDecodeMessage(row.message, row.statement_kind);
  const cells = {
    ...row,
    // A broken row is evidence, so its bytes go out all the same.
    message: decoded instanceof DecodeError ? '' : toMessageCell(decoded),
    data: row.message.toString('base64').replaceAll('=', ''),
  };
  return ARCHIVE_COLUMNS.map((column) => cells[column]);
}

/** Every column, which the archive layout does not have. */
export const jsonLinesWriter: ExportWriter = {
  header: '',
  format: (rows) =>
    rows
      .map(({ message, ...columns }) => {
        const row = { ...columns, message_hex: message.toString('hex') };
        return `${toSafeLine(JSON.stringify(row))}\n`;
      })
      .join(''),
};

const READABLE_COLUMNS = [
  'id',
  'time',
  'type',
  'error',
  'subject',
  'issuer',
  'user_id',
  'username',
  'body',
];
// Where a spreadsheet would start a formula. Some also begin a cell after a semicolon.
const BEFORE_FORMULA = /(^|;)(?=[\s"]*[=+\-@＝＋－＠])/g;

export function toInertCell(text: string): string {
  return toSafeLine(text).replace(BEFORE_FORMULA, "$1'");
}

/** For people. Excel needs the byte-order mark to read UTF-8. */
export function toReadableWriter({ toReadableName }: NameTools): ExportWriter {
  const toCells = (row: StoredRow) => {
    const { type, body } = summarizeRow(row);
    const { error, certificate } = toLoginFields({ type, body });
    return [
      String(row.id),
      toIsoTime(row.statement_timestamp),
      type,
      error,
      certificate && toReadableName(certificate.subjectDn),
      certificate?.issuerCn,
      row.user_id,
      row.username,
      body,
    ].map((text) => toInertCell(text ?? ''));
  };
  return {
    header: stringify([READABLE_COLUMNS], { bom: true }),
    format: (rows) => stringify(rows.map(toCells)),
  };
}
