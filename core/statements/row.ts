import { BadMessageError } from '../events/bad-message.ts';

/** A row of `electoral_log_messages`, before it has an id. Times are Unix seconds. */
export interface Row {
  created: number;
  sender_pk: string;
  statement_timestamp: number;
  statement_kind: string;
  message: Buffer;
  version: string;
  user_id: string | null;
  username: string | null;
  election_id: string | null;
  area_id: string | null;
  ballot_id: string | null;
}

export interface StoredRow extends Row {
  id: number;
}

/** In UTF-8 bytes. One longer value would fail its whole transaction. */
export const COLUMN_WIDTHS = {
  statement_kind: 40,
  user_id: 40,
  election_id: 40,
  area_id: 40,
  ballot_id: 70,
} as const;

type BoundedColumn = keyof typeof COLUMN_WIDTHS;
const BOUNDED_COLUMNS = Object.keys(COLUMN_WIDTHS) as BoundedColumn[];

export function checkWidths(
  values: Partial<Record<BoundedColumn, string | null>>,
): void {
  for (const column of BOUNDED_COLUMNS) {
    const value = values[column];
    const bytes = value ? Buffer.byteLength(value) : 0;
    const width = COLUMN_WIDTHS[column];
    if (bytes > width) {
      throw new BadMessageError(
        'value-too-long',
        `${column} has ${bytes} bytes; its column holds ${width}`,
      );
    }
  }
}
