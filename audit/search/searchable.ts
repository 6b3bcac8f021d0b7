import type { StoredRow } from '../../core/statements/row.ts';
import { summarizeRow } from '../../core/statements/summary.ts';
import { toLoginFields, type NameTools } from './login-fields.ts';

/** All that a search, a comparison or a board's index reads of a row. */
export const SEARCHED_COLUMNS = [
  'id',
  'statement_timestamp',
  'statement_kind',
  'message',
  'user_id',
  'username',
] as const;

export type SearchedRow = Pick<StoredRow, (typeof SEARCHED_COLUMNS)[number]>;

/** A row as a search compares it: folded, and so without a tab or a line break. */
export type Searchable = [
  userId: string,
  username: string,
  type: string,
  error: string,
  issuer: string,
  subject: string,
  readableSubject: string,
];

export function toSearchable(
  row: SearchedRow,
  { toReadableName, toSearchText }: NameTools,
  summary = summarizeRow(row),
): Searchable {
  const { error, certificate } = toLoginFields(summary);
  const { subjectDn = '', issuerCn } = certificate ?? {};
  const texts = [row.user_id, row.username, summary.type, error, issuerCn];
  return [...texts, subjectDn, toReadableName(subjectDn)].map((text) =>
    toSearchText(text ?? ''),
  ) as Searchable;
}
