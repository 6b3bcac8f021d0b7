import {
  columnsOf,
  hasIntegerKey,
  MESSAGES,
  type ColumnType,
  type Table,
} from '../tables.ts';

export const REVISIONS = 'electoral_log_revisions';
export const OWN_REVISIONS = 'electoral_log_own_revisions';

function toColumnSql(name: string, type: ColumnType, isKey: boolean): string {
  const key = isKey ? ' PRIMARY KEY' : '';
  if (type === 'INTEGER AUTO_INCREMENT') {
    return `${name} INTEGER PRIMARY KEY AUTOINCREMENT`;
  }
  if (type === 'INTEGER' || type === 'TIMESTAMP') {
    return `${name} INTEGER${key}`;
  }
  if (type === 'BLOB') return `${name} BLOB${key}`;
  // immudb counts a width in bytes and enforces it, so SQLite must too.
  const width = /\d+/.exec(type)?.[0];
  const check = width ? ` CHECK (octet_length(${name}) <= ${width})` : '';
  return `${name} TEXT${key}${check}`;
}

export function toCreateSql(table: Table): string {
  const columns = Object.entries(table.columns).map(([name, type], index) =>
    toColumnSql(name, type, index === 0),
  );
  return [
    `CREATE TABLE IF NOT EXISTS ${table.name} (${columns.join(', ')}) STRICT`,
    ...(table.indexes ?? []).map(
      (index) =>
        `CREATE INDEX IF NOT EXISTS ${table.name}_${index.join('_')} ON ${table.name} (${index.join(', ')})`,
    ),
    ...(hasIntegerKey(table) ? toTrackingSql(table) : []),
  ].join('; ');
}

/** Like `TRACK_REVISIONS`, for a table of ours. */
function toTrackingSql(table: Table): string[] {
  const [key] = columnsOf(table);
  return [
    `CREATE TABLE IF NOT EXISTS ${OWN_REVISIONS} (name TEXT, id INTEGER)`,
    ...['UPDATE', 'DELETE'].map(
      (change) =>
        `CREATE TRIGGER IF NOT EXISTS ${table.name}_${change} AFTER ${change} ON ${table.name}
         BEGIN INSERT INTO ${OWN_REVISIONS} VALUES ('${table.name}', OLD.${key}); END`,
    ),
  ];
}

/** Stands in for immudb's history of each row. */
export const TRACK_REVISIONS = [
  `CREATE TABLE IF NOT EXISTS ${REVISIONS} (id INTEGER PRIMARY KEY)`,
  ...['UPDATE', 'DELETE'].map(
    (change) =>
      `CREATE TRIGGER IF NOT EXISTS track_${change} AFTER ${change} ON ${MESSAGES.name}
       BEGIN INSERT OR IGNORE INTO ${REVISIONS} VALUES (OLD.id); END`,
  ),
].join('; ');

export function toInsertSql(table: Table): string {
  const columns = columnsOf(table);
  const slots = columns.map(() => '?');
  return `INSERT INTO ${table.name} (${columns.join(', ')}) VALUES (${slots.join(', ')})`;
}
