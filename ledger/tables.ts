import { MAX_ID_LENGTH } from '../core/events/queue-message.ts';
import { COLUMN_WIDTHS } from '../core/statements/row.ts';

export type ColumnType =
  | 'INTEGER'
  | 'INTEGER AUTO_INCREMENT'
  | 'TIMESTAMP'
  | 'BLOB'
  | 'VARCHAR'
  | `VARCHAR[${number}]`;

export interface Table {
  name: string;
  /** The first column is the primary key. */
  columns: Record<string, ColumnType>;
  indexes?: string[][];
  /** For a table of format 1: its name on a board that 0.1.0 or an earlier build has upgraded. */
  fencedName?: string;
}

export function columnsOf(table: Table): string[] {
  return Object.keys(table.columns);
}

/** For reading only these columns, which is faster. The key comes first. */
export function narrow(table: Table, ...names: string[]): Table {
  const columns = Object.entries(table.columns).filter(([name]) =>
    names.includes(name),
  );
  return { ...table, columns: Object.fromEntries(columns) };
}

/** Whether its key is an `id` that counts from 1. */
export function isNumbered(table: Table): boolean {
  return 'id' in table.columns;
}

export function hasIntegerKey(table: Table): boolean {
  return Object.values(table.columns)[0] === 'INTEGER';
}

/** Sequent's table, exactly as Sequent creates it. */
export const MESSAGES: Table = {
  name: 'electoral_log_messages',
  columns: {
    id: 'INTEGER AUTO_INCREMENT',
    created: 'TIMESTAMP',
    sender_pk: 'VARCHAR',
    statement_timestamp: 'TIMESTAMP',
    statement_kind: `VARCHAR[${COLUMN_WIDTHS.statement_kind}]`,
    message: 'BLOB',
    version: 'VARCHAR',
    user_id: `VARCHAR[${COLUMN_WIDTHS.user_id}]`,
    username: 'VARCHAR',
    election_id: `VARCHAR[${COLUMN_WIDTHS.election_id}]`,
    area_id: `VARCHAR[${COLUMN_WIDTHS.area_id}]`,
    ballot_id: `VARCHAR[${COLUMN_WIDTHS.ballot_id}]`,
  },
  indexes: [
    ...['id', 'statement_timestamp'].flatMap((last) => [
      ['statement_kind', 'user_id', 'ballot_id', 'election_id', last],
      ['statement_kind', 'election_id', last],
    ]),
    ['user_id', 'election_id', 'area_id', 'id'],
    ['election_id', 'area_id', 'id'],
    ['area_id', 'id'],
  ],
};

// None of our tables may auto-increment: every immudb transaction reads the
// highest such key, so our inserts would make Sequent's own writes conflict.
const EVENT_ID = `VARCHAR[${MAX_ID_LENGTH}]` as const;

/** Only format 1 wrote it. The seals hold the receipts now. */
export const RECEIPTS: Table = {
  name: 'electoral_log_receipts',
  fencedName: 'electoral_log_receipts_2',
  columns: {
    event_id: EVENT_ID,
    workflow_id: 'VARCHAR',
    digest: 'VARCHAR',
    first_row: 'INTEGER',
    row_count: 'INTEGER',
  },
  indexes: [['first_row']],
};

export const VERDICTS: Table = {
  name: 'electoral_log_verdicts',
  columns: {
    id: 'INTEGER',
    time_ms: 'INTEGER',
    verdict: 'VARCHAR',
    certainty: 'VARCHAR',
    detail: 'VARCHAR',
    error_code: 'VARCHAR',
    subject_dn: 'VARCHAR',
    issuer_cn: 'VARCHAR',
    user_id: 'VARCHAR',
    username: 'VARCHAR',
    first_event: 'VARCHAR',
    second_event: 'VARCHAR',
  },
};

/** See verdict-codes.ts. */
export const VERDICT_CODES: Table = {
  name: 'electoral_log_verdict_codes',
  columns: { verdict_id: 'INTEGER', code_id: 'VARCHAR' },
};

/** The failures in Keycloak's own log. See causes.ts. */
export const CAUSES: Table = {
  name: 'electoral_log_causes',
  columns: {
    id: 'INTEGER',
    time_ms: 'INTEGER',
    log_id: 'VARCHAR',
    code_id: 'VARCHAR',
    verdict: 'VARCHAR',
    certainty: 'VARCHAR',
    cause: 'VARCHAR',
    detail: 'VARCHAR',
    error_code: 'VARCHAR',
    subject_dn: 'VARCHAR',
    issuer_cn: 'VARCHAR',
    user_id: 'VARCHAR',
    username: 'VARCHAR',
  },
  indexes: [['time_ms']],
};

/** Only format 1 wrote it. The verdicts themselves name the same events. */
export const JUDGED: Table = {
  name: 'electoral_log_judged',
  fencedName: 'electoral_log_judged_2',
  columns: { event_id: EVENT_ID, paired: 'INTEGER' },
};

/** Events whose lone verdict gave way to a pair's. Nothing is ever updated. */
export const REJUDGED: Table = {
  name: 'electoral_log_rejudged',
  columns: { event_id: EVENT_ID },
};

export const FORMAT: Table = {
  name: 'electoral_log_format',
  columns: { version: 'INTEGER' },
};

export const KEY_CHANGES: Table = {
  name: 'electoral_log_key_changes',
  columns: {
    id: 'INTEGER',
    old_key: 'VARCHAR',
    new_key: 'VARCHAR',
    last_row: 'INTEGER',
    last_seal: 'INTEGER',
    old_signature: 'VARCHAR',
    new_signature: 'VARCHAR',
  },
};

/** Since format 3. See attestations.ts. */
export const ATTESTATIONS: Table = {
  name: 'electoral_log_attestations',
  columns: {
    id: 'INTEGER',
    time_ms: 'INTEGER',
    seal_id: 'INTEGER',
    record: 'VARCHAR',
  },
};

export const SEALS: Table = {
  name: 'electoral_log_seals',
  columns: {
    id: 'INTEGER',
    last_row: 'INTEGER',
    record: 'BLOB',
    signature: 'BLOB',
  },
  indexes: [['last_row']],
};

/**
 * The tables that seals cover. An entry here is all that a table needs to be
 * created, sealed, exported and verified.
 */
export const SEALED_TABLES: readonly Table[] = [
  MESSAGES,
  VERDICTS,
  CAUSES,
  VERDICT_CODES,
  KEY_CHANGES,
  ATTESTATIONS,
  RECEIPTS,
  JUDGED,
  REJUDGED,
  FORMAT,
];
