import type { Row } from '../../core/statements/row.ts';

export type Column = Exclude<keyof Row, 'message' | 'created'>;
export type Cell = string | number | null;

/** A row from a board, an export or a proof, with the columns that came along. */
export interface AuditedRow extends Partial<Record<Column, Cell>> {
  id: number;
  statement_kind: string;
  message: Buffer;
  /** The `message` cell of a CSV, in which NULL and empty text look alike. */
  json?: string;
  /** Such as `line 7 of log.csv`, for a row that a program may have re-saved. */
  place?: string;
}
