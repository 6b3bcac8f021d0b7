import type { Table } from './tables.ts';

export const LEDGER_KINDS = ['immudb', 'sqlite'] as const;
export type LedgerKind = (typeof LEDGER_KINDS)[number];

/** immudb's limit for one transaction. Each inserted row is one entry. */
export const MAX_TRANSACTION_ENTRIES = 1024;
/** Well below the 2,500 rows at which immudb refuses a query. */
export const PAGE_SIZE = 1000;

/** Numbers are whole. A timestamp is its stored value. */
export type Value = string | number | Buffer | null;
export type Values = Record<string, Value>;

export interface Insert {
  table: Table;
  /** Objects with a value for each of the table's columns. */
  rows: readonly object[];
}

/**
 * One database for each board. SQL is the subset that immudb and SQLite share,
 * with values as `@name` parameters. Every failure is a `LedgerError`.
 */
export interface Ledger {
  readonly kind: LedgerKind;
  listDatabases(): Promise<string[]>;
  /** Creates a board as Sequent does. Only `dev`, tests and the benchmark may. */
  createBoard(board: string): Promise<void>;
  listTables(board: string): Promise<string[]>;
  /** Does nothing if the table exists. */
  createTable(board: string, table: Table): Promise<void>;
  /** Changes with every commit on the board, and costs far less than a query. */
  version?(board: string): Promise<string>;
  /**
   * Inserts everything or nothing. `readAt` lets immudb spare its disk: it is the version
   * before the caller read that the keys are free. The result is then the new version, if known.
   */
  commit(
    board: string,
    inserts: Insert[],
    readAt?: string,
  ): Promise<string | void>;
  /** Each result holds the selected values in order. */
  query(board: string, sql: string, params?: Values): Promise<Value[][]>;
  execute(board: string, sql: string, params?: Values): Promise<void>;
  /** The highest id that a row of the log ever had, or 0. */
  highestRowId(board: string): Promise<number>;
  /** The ids in (after, upTo] of rows that were updated or deleted. */
  revisedRowIds(board: string, after: number, upTo: number): Promise<number[]>;
  /** Some keys of updated or deleted records, in a table of ours with an integer key. */
  revisedKeys?(board: string, table: Table): Promise<number[]>;
  /** Rejects unless the ledger answers and accepts the credentials. */
  ping(): Promise<void>;
  close(): void;
}

export type LedgerErrorCode =
  | 'unavailable'
  | 'denied'
  | 'board-missing'
  | 'table-missing'
  | 'conflict'
  | 'duplicate-key'
  | 'other-dialect'
  | 'newer-format'
  | 'retired-key'
  | 'failed';

export class LedgerError extends Error {
  override name = 'LedgerError';

  constructor(
    readonly code: LedgerErrorCode,
    message: string,
  ) {
    super(message);
  }
}

export function isLedgerError(
  error: unknown,
  ...codes: LedgerErrorCode[]
): error is LedgerError {
  return error instanceof LedgerError && codes.includes(error.code);
}

export function boardMissing(board: string): LedgerError {
  return new LedgerError('board-missing', `board ${board} does not exist`);
}

/** For a writer it is as good as missing. Sequent unloads an archived event's board. */
export class BoardUnloadedError extends LedgerError {
  constructor(board: string) {
    super(
      'board-missing',
      `board ${board} is unloaded: \`immuadmin database load\` loads it`,
    );
  }
}

export function checkBoardName(board: string): void {
  if (!/^[a-z0-9_]{1,128}$/.test(board)) {
    throw new LedgerError(
      'failed',
      'a board name has up to 128 lower-case letters, digits or underscores',
    );
  }
}
