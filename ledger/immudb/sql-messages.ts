// The SQL messages, in our own words: the generated ones have no timestamp.
import { parse } from 'protobufjs';
import type { Value } from '../ledger.ts';

/** A timestamp goes in as immudb's raw value. */
export type Param = Value | { timestamp: number };
export type Params = Record<string, Param>;

const { root } = parse(`
  syntax = "proto3";
  message Request { string sql = 1; repeated Param params = 2; }
  message Param { string name = 1; Cell value = 2; }
  message Result { repeated Row rows = 1; }
  message Row { repeated Cell values = 2; }
  message Cell {
    oneof type {
      int32 nil = 1; int64 n = 2; string s = 3; bytes bs = 5; int64 ts = 6;
    }
  }
`);
const Request = root.lookupType('Request');
const Result = root.lookupType('Result');

type Long = number | { toNumber(): number };
interface Cell {
  type?: 'nil' | 'n' | 's' | 'bs' | 'ts';
  n: Long;
  s: string;
  bs: Buffer;
  ts: Long;
}

function toCell(param: Param): object {
  if (param === null) return { nil: 0 };
  if (typeof param === 'string') return { s: param };
  if (typeof param === 'number') return { n: param };
  return 'timestamp' in param ? { ts: param.timestamp } : { bs: param };
}

function toValue(cell: Cell): Value {
  if (cell.type === undefined || cell.type === 'nil') return null;
  const value = cell[cell.type];
  return typeof value === 'object' && 'toNumber' in value
    ? value.toNumber()
    : value;
}

/** For SQLExec and SQLQuery alike. */
export function encodeSqlRequest(sql: string, named: Params): Buffer {
  const params = Object.entries(named).map(([name, param]) => ({
    name,
    value: toCell(param),
  }));
  const bytes = Request.encode({ sql, params }).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function decodeQueryResult(bytes: Buffer): Value[][] {
  const { rows } = Result.decode(bytes) as unknown as {
    rows: { values: Cell[] }[];
  };
  return rows.map(({ values }) => values.map(toValue));
}
