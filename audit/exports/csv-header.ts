import { InputError } from '../../core/input/errors.ts';

/** The columns of Sequent's archive layout, in its order. */
export const ARCHIVE_COLUMNS = [
  'id',
  'created',
  'statement_timestamp',
  'statement_kind',
  'message',
  'data',
  'user_id',
  'username',
] as const;

export type ArchiveColumn = (typeof ARCHIVE_COLUMNS)[number];

const DELIMITERS = [',', ';', '\t', '|'];
const MAX_HEADER_LENGTH = 10_000;

export interface CsvHeader {
  delimiter: string;
  positions: Record<ArchiveColumn, number>;
}

export function toColumnName(cell: string): string {
  return cell
    .replaceAll('"', '')
    .trim()
    .toLowerCase()
    .replace(/[\s-]+/g, '_');
}

/**
 * Undefined for a line that is no header, such as a title.
 *
 * @throws InputError for the header of a layout that cannot be verified.
 */
export function parseHeader(
  line: string,
  label: string,
): CsvHeader | undefined {
  if (line.length > MAX_HEADER_LENGTH) return undefined;
  for (const delimiter of DELIMITERS) {
    const names = line.split(delimiter).map(toColumnName);
    if (names.includes('id') && names.includes('subject')) {
      throw new InputError(
        `${label} is the readable export, which holds no signatures: verify the output of \`export --format archive\``,
      );
    }
    if (names.includes('statement_kind')) {
      return { delimiter, positions: findPositions(names, label) };
    }
  }
  return undefined;
}

function findPositions(names: string[], label: string): CsvHeader['positions'] {
  if (!names.includes('data') && names.includes('description')) {
    throw new InputError(
      `${label} is Sequent 9.2's log report, which lacks the signed bytes: verify the log's CSV from an election event export, or the output of \`electoral-log export\``,
    );
  }
  const positions = ARCHIVE_COLUMNS.map((column) => {
    const position = names.indexOf(column);
    if (position < 0 || position !== names.lastIndexOf(column)) {
      const problem = position < 0 ? 'no column' : 'two columns named';
      throw new InputError(`${label} has ${problem} ${column}`);
    }
    return [column, position];
  });
  return Object.fromEntries(positions) as CsvHeader['positions'];
}
