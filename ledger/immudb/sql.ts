import type { Insert, Value, Values } from '../ledger.ts';
import { columnsOf, type Table } from '../tables.ts';
import type { Params } from './sql-messages.ts';

export function toCreateSql(table: Table): string {
  const columns = Object.entries(table.columns).map((pair) => pair.join(' '));
  const [key] = columnsOf(table);
  return inTransaction([
    `CREATE TABLE IF NOT EXISTS ${table.name} (${columns.join(', ')}, PRIMARY KEY ${key})`,
    ...(table.indexes ?? []).map(
      (index) =>
        `CREATE INDEX IF NOT EXISTS ON ${table.name} (${index.join(', ')})`,
    ),
  ]);
}

export function inTransaction(statements: string[]): string {
  return `BEGIN TRANSACTION; ${statements.join('; ')}; COMMIT;`;
}

/** One multi-row INSERT for each table. A column's repeated value is sent once. */
export function toInsertSql(inserts: Insert[]): {
  statements: string[];
  params: Params;
} {
  const params: Params = {};
  let count = 0;
  const statements = inserts.map(({ table, rows }) => {
    const columns = Object.entries(table.columns).map(([name, type]) => ({
      name,
      type,
      last: null as Value,
      slot: 'NULL',
    }));
    const tuples = rows.map((row) => {
      const slots = columns.map((column) => {
        const value = (row as Values)[column.name] ?? null;
        if (value === null) return 'NULL';
        if (value !== column.last) {
          const name = `p${count++}`;
          params[name] =
            column.type === 'TIMESTAMP' ? { timestamp: Number(value) } : value;
          column.last = value;
          column.slot = `@${name}`;
        }
        return column.slot;
      });
      return `(${slots.join(',')})`;
    });
    return `INSERT INTO ${table.name} (${columnsOf(table).join(',')}) VALUES ${tuples.join(',')}`;
  });
  return { statements, params };
}
