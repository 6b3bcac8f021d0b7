import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import Database from 'better-sqlite3';
import {
  boardMissing,
  checkBoardName,
  LedgerError,
  MAX_TRANSACTION_ENTRIES,
  PAGE_SIZE,
  type Insert,
  type Ledger,
  type LedgerErrorCode,
  type Value,
  type Values,
} from '../ledger.ts';
import { columnsOf, MESSAGES, type Table } from '../tables.ts';
import {
  OWN_REVISIONS,
  REVISIONS,
  toCreateSql,
  toInsertSql,
  TRACK_REVISIONS,
} from './sql.ts';

const EXTENSION = '.sqlite';
const CODES: [RegExp, LedgerErrorCode][] = [
  [/UNIQUE constraint/, 'duplicate-key'],
  [/no such table/, 'table-missing'],
  [/database is locked/, 'conflict'],
];

function toLedgerError(error: unknown): LedgerError {
  if (error instanceof LedgerError) return error;
  const { message } = error as Error;
  const code = CODES.find(([pattern]) => pattern.test(message))?.[1];
  return new LedgerError(code ?? 'failed', `SQLite answered: ${message}`);
}

/** The embedded ledger: a folder with one database file for each board. */
export class SqliteLedger implements Ledger {
  readonly kind = 'sqlite';
  private readonly databases = new Map<string, Database.Database>();

  constructor(private readonly directory: string) {}

  listDatabases(): Promise<string[]> {
    const files = existsSync(this.directory) ? readdirSync(this.directory) : [];
    return Promise.resolve(
      files
        .filter((file) => file.endsWith(EXTENSION))
        .map((file) => basename(file, EXTENSION)),
    );
  }

  createBoard(board: string): Promise<void> {
    return this.run(
      board,
      (database) => {
        database.pragma('journal_mode = WAL');
        database
          .transaction(() =>
            database.exec(`${toCreateSql(MESSAGES)}; ${TRACK_REVISIONS}`),
          )
          .immediate();
      },
      { create: true },
    );
  }

  async listTables(board: string): Promise<string[]> {
    const sql = "SELECT name FROM sqlite_schema WHERE type = 'table'";
    return (await this.query(board, sql)).map(([name]) => String(name));
  }

  createTable(board: string, table: Table): Promise<void> {
    return this.run(board, (database) => {
      database.transaction(() => database.exec(toCreateSql(table))).immediate();
    });
  }

  commit(board: string, inserts: Insert[]): Promise<void> {
    return this.run(board, (database) => {
      const entries = inserts.reduce((sum, { rows }) => sum + rows.length, 0);
      if (entries > MAX_TRANSACTION_ENTRIES) {
        throw new LedgerError('failed', 'too many entries for a transaction');
      }
      const insertAll = database.transaction(() => {
        for (const { table, rows } of inserts) {
          const statement = database.prepare(toInsertSql(table));
          const columns = columnsOf(table);
          for (const row of rows) {
            statement.run(columns.map((name) => (row as Values)[name] ?? null));
          }
        }
      });
      insertAll.immediate();
    });
  }

  query(board: string, sql: string, params: Values = {}): Promise<Value[][]> {
    return this.run(
      board,
      (database) => database.prepare(sql).raw().all(params) as Value[][],
    );
  }

  execute(board: string, sql: string, params: Values = {}): Promise<void> {
    return this.run(board, (database) => {
      database.prepare(sql).run(params);
    });
  }

  async highestRowId(board: string): Promise<number> {
    const sql = 'SELECT seq FROM sqlite_sequence WHERE name = @name';
    const rows = await this.query(board, sql, { name: MESSAGES.name });
    return Number(rows[0]?.[0] ?? 0);
  }

  async revisedRowIds(
    board: string,
    after: number,
    upTo: number,
  ): Promise<number[]> {
    const rows = await this.query(
      board,
      `SELECT id FROM ${REVISIONS} WHERE id > @after AND id <= @upTo ORDER BY id`,
      { after, upTo },
    );
    return rows.map(([id]) => Number(id));
  }

  async revisedKeys(board: string, { name }: Table): Promise<number[]> {
    const sql = `SELECT id FROM ${OWN_REVISIONS} WHERE name = @name LIMIT ${PAGE_SIZE}`;
    return (await this.query(board, sql, { name })).map(([id]) => Number(id));
  }

  async ping(): Promise<void> {
    await this.listDatabases();
  }

  close(): void {
    for (const database of this.databases.values()) database.close();
    this.databases.clear();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  private run<T>(
    board: string,
    work: (database: Database.Database) => T,
    { create = false } = {},
  ): Promise<T> {
    try {
      return Promise.resolve(work(this.open(board, create)));
    } catch (error) {
      return Promise.reject(toLedgerError(error));
    }
  }

  private open(board: string, create: boolean): Database.Database {
    let database = this.databases.get(board);
    if (database) return database;
    checkBoardName(board);
    const path = join(this.directory, board + EXTENSION);
    if (create) mkdirSync(this.directory, { recursive: true });
    else if (!existsSync(path)) throw boardMissing(board);
    database = new Database(path);
    // In WAL mode the default may lose the last commits in a power cut.
    database.pragma('synchronous = FULL');
    this.databases.set(board, database);
    return database;
  }
}
