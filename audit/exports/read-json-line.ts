import { z } from 'zod';
import { InputError } from '../../core/input/errors.ts';
import type { AuditedRow } from '../verify/audited-row.ts';
import { MAX_ROW_ID } from './limits.ts';
import { parseShallowJson } from './shallow-json.ts';

// A column that someone set to NULL is exported so, and must come out as a finding.
const text = z.string().nullable();
export const hexBytes = z
  .string()
  .refine((hex) => hex.length % 2 === 0 && !/[^\da-f]/i.test(hex), 'not hex')
  .transform((hex) => Buffer.from(hex, 'hex'));
const schema = z.object({
  id: z.int().min(1).max(MAX_ROW_ID),
  sender_pk: text,
  statement_timestamp: z.number().nullable(),
  statement_kind: text,
  version: text,
  user_id: text,
  username: text,
  election_id: text,
  area_id: text,
  ballot_id: text,
  message_hex: hexBytes,
});

export function parseJsonLine(line: string, place: string): unknown {
  const json = parseShallowJson(line);
  if (json !== undefined) return json;
  throw new InputError(
    `${place} is not a row as one JSON object: the file was cut off or reformatted`,
  );
}

export function describeIssue({ issues: [issue] }: z.ZodError): string {
  return `${issue?.path.join('.') || 'the value'}: ${issue?.message}`;
}

/** Reads one line of `export --format jsonl`. */
export function readJsonRow(line: string, place: string): AuditedRow {
  const json = parseJsonLine(line, place);
  const result = schema.safeParse(json);
  if (result.success) {
    const { message_hex: message, statement_kind, ...columns } = result.data;
    return { ...columns, statement_kind: statement_kind ?? '', message, place };
  }
  if (typeof json === 'object' && json !== null && 'table' in json) {
    throw new InputError(
      `${place} is from \`export --seals\`, whose first line is missing`,
    );
  }
  if (typeof json === 'object' && json !== null && 'workflow_id' in json) {
    throw new InputError(
      `${place} is from \`search --json\`, which holds no signatures: verify the output of \`export\``,
    );
  }
  throw new InputError(
    `${place} is not an exported row: ${describeIssue(result.error)}`,
  );
}
