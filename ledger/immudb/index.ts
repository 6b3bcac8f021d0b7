import {
  checkBoardName,
  PAGE_SIZE,
  type Insert,
  type Ledger,
  type Value,
  type Values,
} from '../ledger.ts';
import { columnsOf, MESSAGES, type Table } from '../tables.ts';
import type { ImmudbOptions } from './channel.ts';
import { ImmudbConnection } from './connection.ts';
import { inTransaction, toCreateSql, toInsertSql } from './sql.ts';
import { encodeSqlRequest } from './sql-messages.ts';

const HISTORY = `(HISTORY OF ${MESSAGES.name})`;

export class ImmudbLedger implements Ledger {
  readonly kind = 'immudb';
  private readonly connection: ImmudbConnection;

  constructor(options: ImmudbOptions) {
    this.connection = new ImmudbConnection(options);
  }

  listDatabases(): Promise<string[]> {
    return this.connection.listDatabases();
  }

  async createBoard(board: string): Promise<void> {
    checkBoardName(board);
    if (!(await this.listDatabases()).includes(board)) {
      await this.connection.createDatabase(board);
    }
    await this.createTable(board, MESSAGES);
  }

  async listTables(board: string): Promise<string[]> {
    const rows = await this.query(board, 'SELECT name FROM TABLES()');
    return rows.map(([name]) => String(name));
  }

  async createTable(board: string, table: Table): Promise<void> {
    if ((await this.listTables(board)).includes(table.name)) return;
    await this.execute(board, toCreateSql(table));
  }

  version(board: string): Promise<string> {
    return this.connection.version(board);
  }

  async commit(
    board: string,
    inserts: Insert[],
    readAt?: string,
  ): Promise<string | void> {
    const { statements, params } = toInsertSql(
      inserts.filter(({ rows }) => rows.length > 0),
    );
    if (statements.length === 0) return;
    const toRequest = () => encodeSqlRequest(statements.join('; '), params);
    const reused =
      readAt &&
      (await this.connection.reuse.tryCommit(board, toRequest, readAt));
    if (reused) return reused.version;
    await this.connection.execute(board, inTransaction(statements), params);
  }

  query(board: string, sql: string, params: Values = {}): Promise<Value[][]> {
    return this.connection.query(board, sql, params);
  }

  execute(board: string, sql: string, params: Values = {}): Promise<void> {
    return this.connection.execute(board, sql, params);
  }

  async highestRowId(board: string): Promise<number> {
    const sql = `SELECT id FROM ${HISTORY} ORDER BY id DESC LIMIT 1`;
    return Number((await this.query(board, sql))[0]?.[0] ?? 0);
  }

  async revisedRowIds(
    board: string,
    after: number,
    upTo: number,
  ): Promise<number[]> {
    const rows = await this.query(
      board,
      `SELECT id FROM ${HISTORY} WHERE id > @afterid AND id <= @lastid AND _rev = 2`,
      { afterid: after, lastid: upTo },
    );
    return rows.map(([id]) => Number(id));
  }

  async revisedKeys(board: string, table: Table): Promise<number[]> {
    const [key] = columnsOf(table);
    const sql = `SELECT ${key}, _rev FROM (HISTORY OF ${table.name})
      WHERE ${key} >= @cursor ORDER BY ${key} LIMIT ${PAGE_SIZE}`;
    // In pages, because one query over a large table would pass its deadline.
    for (let cursor = 0; ;) {
      const page = await this.query(board, sql, { cursor });
      const revised = page.filter(([, revision]) => revision !== 1);
      if (revised.length > 0 || page.length < PAGE_SIZE) {
        return revised.map(([id]) => Number(id));
      }
      cursor = Number(page.at(-1)?.[0]);
    }
  }

  async ping(): Promise<void> {
    await this.listDatabases();
  }

  close(): void {
    this.connection.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }
}
