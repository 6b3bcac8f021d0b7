// The two sides of a comparison, in a temporary file that ends with the process.
// Sorting them there keeps memory flat, whatever their number.

import { setImmediate as yieldToOthers } from 'node:timers/promises';
import Database from 'better-sqlite3';
import type { KeycloakEvent } from '../../core/events/keycloak-event.ts';
import { RECOVERED_PREFIX } from '../../core/events/queue-message.ts';
import { InputError } from '../../core/input/errors.ts';
import { isDirectEventType } from '../../core/statements/direct-writes.ts';
import { summarizeRow } from '../../core/statements/summary.ts';
import type { StoredRow } from '../../core/statements/row.ts';
import { receiptsOfRows, type Receipt } from '../../ledger/receipts.ts';
import { scan, type Board } from '../../ledger/select.ts';
import { MESSAGES, narrow } from '../../ledger/tables.ts';
import { SEARCHED_COLUMNS } from '../search/searchable.ts';
import { traitsOfEvent, traitsOfRow } from './traits.ts';

const COMPARED = narrow(MESSAGES, ...SEARCHED_COLUMNS);
const TRAITS =
  'id INTEGER PRIMARY KEY, time INTEGER, type TEXT, key INTEGER, name INTEGER';

export interface RowFields {
  type: string;
  body: string;
  userId: string | null;
  username: string | null;
}

export interface RowOptions {
  afterId?: number;
  upTo: number;
  /** Default: all of Keycloak's. */
  keep?: (row: RowFields, receipt: Receipt | undefined) => boolean;
  onProgress?: (done: number) => void;
}

/** The id under which `compare` adds an event, so that the ledger takes it once. */
export function toRecoveredId({ id }: Pick<KeycloakEvent, 'id'>): string {
  return RECOVERED_PREFIX + id.slice(-54);
}

export class Sides {
  readonly database: Database.Database = new Database('').unsafeMode();
  /** As far as the events say. */
  realm: { id?: string; name?: string } = {};

  constructor() {
    this.database.exec(`PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
      CREATE TABLE events (${TRAITS}, event_id TEXT UNIQUE);
      CREATE TABLE texts (id INTEGER PRIMARY KEY, json TEXT);
      CREATE TABLE rows (${TRAITS}, event_id TEXT)`);
  }

  /** An event that came before is skipped, so pages may overlap. */
  async addEvents(batches: AsyncIterable<KeycloakEvent[]> | KeycloakEvent[][]) {
    const { database } = this;
    const insert = database.prepare(
      'INSERT OR IGNORE INTO events VALUES (NULL, ?, ?, ?, ?, ?)',
    );
    const insertText = database.prepare('INSERT INTO texts VALUES (?, ?)');
    const add = database.transaction((events: KeycloakEvent[]) => {
      for (const event of events) {
        this.checkRealm(event);
        const { type, key, name } = traitsOfEvent(event);
        const id = toRecoveredId(event).slice(RECOVERED_PREFIX.length);
        const { changes, lastInsertRowid } = insert.run(
          event.time,
          type,
          key,
          name,
          id,
        );
        if (changes > 0) insertText.run(lastInsertRowid, JSON.stringify(event));
      }
    });
    for await (const events of batches) add(events);
  }

  async addRows(
    board: Board,
    { afterId = 0, upTo, keep, onProgress }: RowOptions,
  ) {
    const insert = this.database.prepare(
      'INSERT OR IGNORE INTO rows VALUES (?, ?, ?, ?, ?, ?)',
    );
    const add = this.database.transaction(
      (rows: StoredRow[], receipts: Map<number, Receipt>) => {
        for (const row of rows) {
          if (row.statement_kind !== 'KeycloakUserEvent') continue;
          const fields = {
            ...summarizeRow(row),
            userId: row.user_id,
            username: row.username,
          };
          // Keycloak never sees these, so it has no event for them.
          if (isDirectEventType(fields.type)) continue;
          const receipt = receipts.get(row.id);
          if (keep && !keep(fields, receipt)) continue;
          const { type, key, name } = traitsOfRow(fields);
          const eventId = receipt?.event_id
            .replace(RECOVERED_PREFIX, '')
            .slice(-54);
          insert.run(
            row.id,
            1000 * row.statement_timestamp,
            type,
            key,
            name,
            eventId,
          );
        }
      },
    );
    for await (const rows of scan<StoredRow>(board, COMPARED, afterId, {
      upTo,
    })) {
      const lastId = rows.at(-1)?.id ?? 0;
      add(rows, await receiptsOfRows(board, rows[0]?.id ?? 0, lastId));
      onProgress?.(lastId);
      await yieldToOthers();
    }
  }

  /** How many events it has so far, and the time of the newest. */
  countEvents() {
    const sql =
      'SELECT count(*) AS count, coalesce(max(time), 0) AS newest FROM events';
    return this.database.prepare(sql).get() as {
      count: number;
      newest: number;
    };
  }

  [Symbol.dispose](): void {
    this.database.close();
  }

  private checkRealm({ realmId, realmName }: KeycloakEvent): void {
    const id = (this.realm.id ??= realmId ?? undefined);
    const name = (this.realm.name ??= realmName ?? undefined);
    if ((realmId ?? id) !== id || (realmName ?? name) !== name) {
      throw new InputError(
        "the events are of more than one realm: give only those of the board's",
      );
    }
  }
}
