import { UNKNOWN, type DecodedMessage } from '../../core/statements/decode.ts';
import { getRowVersion, type Json } from '../../core/statements/dialects.ts';
import {
  isOmissibleField,
  toMessageCell,
  toReadableJson,
} from '../exports/message-cell.ts';
import { parseShallowJson } from '../exports/shallow-json.ts';
import type { AuditedRow, Cell, Column } from './audited-row.ts';
import { toKeyText } from './ed25519.ts';
import type { OpenedMessage } from './open-message.ts';

const TEXT_COLUMNS = [
  'user_id',
  'username',
  'election_id',
  'area_id',
  'ballot_id',
] as const;

/** A plain value that is not what the message bytes hold. */
export interface Mismatch {
  /** A column, or a path in the CSV's JSON such as `message.user_id`. */
  field: string;
  found: unknown;
  expected: unknown;
}

export function findMismatches(
  row: AuditedRow,
  message: OpenedMessage,
): Mismatch[] {
  const isCsv = row.json !== undefined;
  const mismatches = expectedColumns(message).flatMap(([field, expected]) => {
    const found = row[field];
    const agrees =
      found === undefined ||
      found === expected ||
      (isCsv && toCellText(found) === toCellText(expected));
    return agrees ? [] : [{ field, found, expected }];
  });
  const inJson =
    row.json !== undefined && compareJson(row.json, message.decoded);
  return inJson ? [...mismatches, inJson] : mismatches;
}

/** Reading by line loses the kind of a break, and a byte-order mark after it. */
function toCellText(value: Cell): string {
  return String(value ?? '').replace(/(\r\n?|\n)\ufeff*/g, '\n');
}

function expectedColumns({ decoded, signed }: OpenedMessage): [Column, Cell][] {
  const { kind, timestamp } = decoded.head;
  const columns: [Column, Cell][] = [
    ['sender_pk', toKeyText(decoded.senderKey)],
    ['statement_timestamp', timestamp],
  ];
  if (decoded.known || kind !== UNKNOWN) columns.push(['statement_kind', kind]);
  if (decoded.known) columns.push(['version', getRowVersion(decoded.variant)]);
  if (signed) {
    for (const column of TEXT_COLUMNS)
      columns.push([column, signed.unsigned[column]]);
  }
  return columns;
}

function compareJson(
  cell: string,
  message: DecodedMessage,
): Mismatch | undefined {
  const expected = toMessageCell(message);
  if (cell === expected) return undefined;
  const found = parseShallowJson(cell);
  if (found === undefined) return { field: 'message', found: cell, expected };
  return findJsonMismatch(
    'message',
    found,
    toReadableJson(message),
    message.known,
  );
}

/** Returns the first difference below `field`. Unless `isWhole`, `found` may hold further fields. */
export function findJsonMismatch(
  field: string,
  found: unknown,
  expected: Json | undefined,
  isWhole = true,
): Mismatch | undefined {
  if (found === expected) return undefined;
  if (found === undefined && expected === null && isOmissibleField(field)) {
    return undefined;
  }
  if (
    !isContainer(found) ||
    !isContainer(expected) ||
    Array.isArray(found) !== Array.isArray(expected)
  ) {
    return { field, found, expected };
  }
  for (const key of Object.keys(
    isWhole ? { ...expected, ...found } : expected,
  )) {
    const inner = Object.hasOwn(expected, key) ? expected[key] : undefined;
    const mismatch = findJsonMismatch(
      `${field}.${key}`,
      found[key],
      inner,
      isWhole,
    );
    if (mismatch) return mismatch;
  }
  return undefined;
}

function isContainer(value: unknown): value is Record<string, Json> {
  return typeof value === 'object' && value !== null;
}

const MAX_SHOWN = 80;

function shorten(text: string): string {
  return text.length > MAX_SHOWN ? `${text.slice(0, MAX_SHOWN)}…` : text;
}

export function showValue(value: unknown): string {
  if (value === undefined) return 'nothing';
  if (isContainer(value)) return Array.isArray(value) ? 'a list' : 'an object';
  return shorten(JSON.stringify(value));
}

export function describeMismatch({ field, found, expected }: Mismatch): string {
  return `${shorten(field)} holds ${showValue(found)}, but the message bytes hold ${showValue(expected)}`;
}
