// `export --seals`: JSON Lines that start with a head, and in which each line
// that is not one of Sequent's rows names its table.

import { z } from 'zod';
import { InputError } from '../../core/input/errors.ts';
import { toSafeLine } from '../../core/input/terminal.ts';
import { restore } from '../../ledger/attestations.ts';
import type { KeyChange } from '../../ledger/key-changes.ts';
import type { Value } from '../../ledger/ledger.ts';
import {
  KEY_CHANGES,
  MESSAGES,
  SEALED_TABLES,
  SEALS,
  type ColumnType,
  type Table,
} from '../../ledger/tables.ts';
import {
  MAX_RESTORES,
  type Page,
  type SnapshotHead,
} from '../seals/snapshot.ts';
import { describeIssue, hexBytes, parseJsonLine } from './read-json-line.ts';

const FORMAT_NAME = 'electoral-log-sealed-export';
const VERSION = 1;
const MAX_COSIGNED = 100;

const toLine = (value: object) => `${toSafeLine(JSON.stringify(value))}\n`;

export function formatHead(head: SnapshotHead): string {
  return toLine({ format: FORMAT_NAME, version: VERSION, ...head });
}

/** A row looks as it does in a plain JSON Lines export. */
export function formatPage({ table, records }: Page): string {
  const name = table === MESSAGES ? {} : { table: table.name };
  const toField = ([column, value]: [string, Value]): [string, unknown] =>
    Buffer.isBuffer(value)
      ? [`${column}_hex`, value.toString('hex')]
      : [column, value];
  const toFields = (record: object) =>
    Object.fromEntries(Object.entries(record).map(toField));
  return records.map((one) => toLine({ ...name, ...toFields(one) })).join('');
}

/** Any value but a key may be NULL, which must come out as a finding. */
function toRecordSchema({ columns }: Table): z.ZodType<object> {
  const toField = ([column, type]: [string, ColumnType], index: number) => {
    if (type === 'BLOB') return [`${column}_hex`, hexBytes];
    const value = type.startsWith('VARCHAR') ? z.string() : z.number();
    if (index > 0) return [column, value.nullable()];
    return [column, type.startsWith('VARCHAR') ? value : z.int()];
  };
  const fields = Object.entries(columns).map(toField);
  return z
    .object(Object.fromEntries(fields) as Record<string, z.ZodType>)
    .transform((record) =>
      Object.fromEntries(
        Object.entries(record).map(([name, value]) => [
          name.replace(/_hex$/, ''),
          value,
        ]),
      ),
    );
}

const READERS = new Map(
  [SEALS, ...SEALED_TABLES]
    .filter((table) => table !== KEY_CHANGES)
    .map((table) => [table.name, { table, schema: toRecordSchema(table) }]),
);

const headSchema = z.object({
  version: z.literal(VERSION, 'a later release made it: upgrade electoral-log'),
  board: z.string().max(128),
  checkpoint: z.string().nullable(),
  cosigned: z.array(z.string()).max(MAX_COSIGNED),
  key_changes: z.array(toRecordSchema(KEY_CHANGES) as z.ZodType<KeyChange>),
  restores: z.array(restore).max(MAX_RESTORES).optional(),
});

/** Undefined if the line is not the head of an export with seals. */
export function readHead(
  line: string,
  place: string,
): SnapshotHead | undefined {
  const json = parseJsonLine(line, place) as { format?: unknown } | null;
  if (json?.format !== FORMAT_NAME) return undefined;
  const { data, error } = headSchema.safeParse(json);
  if (data) return data;
  throw new InputError(
    `${place} is not an export's head: ${describeIssue(error)}`,
  );
}

export function readRecord(line: string, place: string): Page {
  const json = parseJsonLine(line, place) as { table?: unknown } | null;
  const name = json?.table ?? MESSAGES.name;
  const reader = typeof name === 'string' && READERS.get(name);
  if (!reader) {
    throw new InputError(
      `${place} is of a table that this release does not know`,
    );
  }
  const { data, error } = reader.schema.safeParse(json);
  if (data) return { table: reader.table, records: [{ ...data, place }] };
  throw new InputError(
    `${place} is not an exported record: ${describeIssue(error)}`,
  );
}
