// The closing statement: what the board's key says of an archive. It is published,
// so nothing in it may name a voter or give the time of one voter's login.
// docs/wire-formats.md has its fields.

import { hash } from 'node:crypto';
import { z } from 'zod';
import { InputError } from '../../core/input/errors.ts';

export const ARCHIVE_FORMAT = {
  format: 'electoral-log-archive',
  version: 1,
} as const;

export const FILES = {
  log: 'log.jsonl',
  csv: 'sequent.csv',
  salt: 'salt.key',
  logins: 'public/rows-logins.txt',
  failures: 'public/rows-failures.txt',
  other: 'public/rows-other.txt',
  checkpoint: 'public/checkpoint.txt',
  statement: 'public/statement.json',
  timeStamp: 'public/statement.tsr',
  signature: 'public/statement.sig',
} as const;

const count = z.int().nonnegative();
const digest = z.string().regex(/^[\da-f]{64}$/);
const remark = z.object({ code: z.string(), text: z.string() });

const schema = z.object({
  format: z.literal(ARCHIVE_FORMAT.format),
  version: z.literal(ARCHIVE_FORMAT.version),
  board: z.string(),
  closed_at: z.iso.datetime(),
  run_id: z.string(),
  replaces: digest.nullable(),
  key: z.string(),
  key_changes: z.array(
    z.object({
      id: z.int(),
      old_key: z.string(),
      new_key: z.string(),
      last_row: z.int(),
      last_seal: z.int(),
      old_signature: z.string().nullable(),
      new_signature: z.string(),
    }),
  ),
  checkpoint: z.object({ size: count, root: z.string() }).nullable(),
  last_seal: z.object({ id: z.int(), hash: z.string() }).nullable(),
  counts: z.object({
    rows: count,
    logins: count,
    failures: count,
    other: count,
    verdicts: count,
    recovered: count,
  }),
  compared: z
    .object({
      with: z.string(),
      first_hour: z.string(),
      last_hour: z.string(),
      unchecked_rows: count,
    })
    .nullable(),
  restores: z.array(z.object({ after_row: count, stored_again: count })),
  witnesses: z.array(z.string()),
  open: z.array(remark),
  unchecked: z.array(remark),
  files: z.record(z.string().regex(/^(public\/)?\w[\w.-]*$/), digest),
});

export type ClosingStatement = z.infer<typeof schema>;
export type Remark = z.infer<typeof remark>;

/** Rows came while the archive was written, so the checkpoint may not reach its end. */
export const ARRIVED = 'arrived';

/** The board failed strict verification. */
export const VERIFICATION = 'verification';

export const sha256Hex = (bytes: Buffer | string) => hash('sha256', bytes);

/** What the key signs. It takes the time stamp in, so that one cannot be changed or dropped either. */
export function toSignedText(statement: Buffer, timeStamp?: Buffer): Buffer {
  const stamp = timeStamp ? sha256Hex(timeStamp) : 'none';
  return Buffer.from(
    `electoral-log closing statement\n${sha256Hex(statement)}\n${stamp}\n`,
  );
}

/**
 * Nothing, if the bytes are no statement. It checks no signature.
 *
 * @throws InputError for a statement of a later version.
 */
export function parseStatement(bytes: Buffer): ClosingStatement | undefined {
  let json: { format?: unknown; version?: unknown } | null;
  try {
    json = JSON.parse(bytes.toString()) as typeof json;
  } catch {
    return undefined;
  }
  if (json?.format === ARCHIVE_FORMAT.format && Number(json.version) > 1) {
    throw new InputError(
      'a later release made this archive: upgrade electoral-log',
    );
  }
  return schema.safeParse(json).data;
}
