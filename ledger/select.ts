import {
  isLedgerError,
  PAGE_SIZE,
  type Ledger,
  type Value,
  type Values,
} from './ledger.ts';
import { columnsOf, MESSAGES, type Table } from './tables.ts';

/** One board of one ledger. */
export interface Board {
  ledger: Ledger;
  name: string;
}

const KEYS_PER_QUERY = 100;

/** Reads a table under whichever of its names this board has. */
async function queryTable(
  { ledger, name }: Board,
  table: Table,
  toSql: (selectFrom: string) => string,
  params?: Values,
): Promise<Value[][]> {
  const columns = columnsOf(table).join(', ');
  const query = (from: string) =>
    ledger.query(name, toSql(`SELECT ${columns} FROM ${from}`), params);
  try {
    return await query(table.name);
  } catch (error) {
    if (!table.fencedName || !isLedgerError(error, 'table-missing'))
      throw error;
    return query(table.fencedName);
  }
}

/** A NULL BLOB reads as no bytes, which every reader reports as broken. */
function toObjects<T>(table: Table, results: Value[][]): T[] {
  const columns = columnsOf(table);
  return results.map((values) => {
    const row: Record<string, Value> = {};
    columns.forEach((column, index) => {
      const isBlob = table.columns[column] === 'BLOB';
      row[column] = values[index] ?? (isBlob ? Buffer.alloc(0) : null);
    });
    return row as T;
  });
}

/** Whole rows as objects. `clauses` is fixed text such as `WHERE id > @id`. */
export async function select<T>(
  board: Board,
  table: Table,
  clauses: string,
  params?: Values,
): Promise<T[]> {
  const toSql = (selectFrom: string) => `${selectFrom} ${clauses}`;
  return toObjects(table, await queryTable(board, table, toSql, params));
}

export interface ScanOptions {
  /** The last key to read. With one, a busy board has an end. */
  upTo?: number;
  /** An indexed column to page by, in place of the primary key. */
  column?: string;
  pageSize?: number;
}

/** The one pager: a table's records in order, from the key after `after`, if any. */
export async function* scan<T extends object>(
  board: Board,
  table: Table,
  after?: number | string,
  { upTo = Infinity, column, pageSize = PAGE_SIZE }: ScanOptions = {},
): AsyncGenerator<T[], undefined> {
  const key = column ?? columnsOf(table)[0] ?? '';
  while (typeof after !== 'number' || after < upTo) {
    const bounds = [
      after !== undefined && `${key} > @afterkey`,
      // A forged id that a number rounds down must not slip past the bound.
      Number.isSafeInteger(upTo) && `${key} <= @lastkey`,
    ].filter(Boolean);
    const where = bounds.length > 0 ? `WHERE ${bounds.join(' AND ')}` : '';
    const reading = select<T>(
      board,
      table,
      `${where} ORDER BY ${key} LIMIT ${pageSize}`,
      { afterkey: after ?? 0, lastkey: Number.isSafeInteger(upTo) ? upTo : 0 },
    );
    const page = await (table.name === MESSAGES.name
      ? reading
      : orEmpty(reading));
    if (page.length > 0) yield page;
    const last = (page[pageSize - 1] as Values | undefined)?.[key];
    // A forged id can be too large for a number to tell from the next.
    if (last === undefined || last === after) return;
    after = last as number | string;
  }
}

/** Rows by primary key. A union, because immudb scans the table for `IN`. */
export async function selectByKeys<T>(
  board: Board,
  table: Table,
  keys: Value[],
): Promise<T[]> {
  const [key] = columnsOf(table);
  const found: T[] = [];
  for (let start = 0; start < keys.length; start += KEYS_PER_QUERY) {
    const some = keys.slice(start, start + KEYS_PER_QUERY);
    const toSql = (selectFrom: string) =>
      some
        .map((_, index) => `${selectFrom} WHERE ${key} = @k${index}`)
        .join(' UNION ALL ');
    const params = Object.fromEntries(
      some.map((value, index) => [`k${index}`, value]),
    );
    found.push(
      ...toObjects<T>(table, await queryTable(board, table, toSql, params)),
    );
  }
  return found;
}

/** A board that only Windmill has written lacks our tables. */
export async function orEmpty<T>(rows: Promise<T[]>): Promise<T[]> {
  try {
    return await rows;
  } catch (error) {
    if (isLedgerError(error, 'table-missing')) return [];
    throw error;
  }
}

/** The highest value of an indexed number, or 0 if the table is empty or missing. */
export async function readHighest(
  board: Board,
  table: Table,
  column = 'id',
): Promise<number> {
  const clauses = `ORDER BY ${column} DESC LIMIT 1`;
  const [last] = await orEmpty(select<Values>(board, table, clauses));
  return Number(last?.[column] ?? 0);
}
