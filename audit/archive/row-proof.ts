import { z } from 'zod';
import { InputError } from '../../core/input/errors.ts';
import { readLines } from '../../core/input/lines.ts';
import type { StoredRow } from '../../core/statements/row.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { formatPage, readRecord } from '../exports/sealed-export.ts';
import type { VerifyOptions } from '../verify/report.ts';
import { toProvenRow, type ProvenRow } from '../verify/verify-proof.ts';
import { readLog } from './check-log.ts';
import {
  COMMITMENT_LINE_BYTES,
  kindOf,
  toCommitment,
  toSalt,
} from './commitments.ts';
import type { ArchiveDirectory } from './directory.ts';
import { FILES, sha256Hex } from './statement.ts';

const FORMAT = 'electoral-log-archive-row';

const schema = z.object({
  format: z.literal(FORMAT),
  statement: z.string(),
  salt: z.string().regex(/^[\da-f]{64}$/),
  row: z.looseObject({}),
});

/** Opens one commitment of an archive's public part, and no other. */
export type RowProof = z.infer<typeof schema>;

export async function proveArchivedRow(
  directory: ArchiveDirectory,
  id: number,
  onProgress?: VerifyOptions['onProgress'],
): Promise<RowProof> {
  const saltKey = await directory.read(FILES.salt);
  const statement = await directory.read(FILES.statement);
  if (!saltKey || !statement)
    throw new InputError('only a whole archive can prove a row');
  const { pages } = await readLog(directory, onProgress);
  for await (const { table, records } of pages) {
    const found = (records as StoredRow[]).find((row) => row.id === id);
    if (table !== MESSAGES || !found) continue;
    const line = formatPage({
      table,
      records: [{ ...found, place: undefined }],
    });
    return {
      format: FORMAT,
      statement: sha256Hex(statement),
      salt: toSalt(saltKey, id).toString('hex'),
      row: JSON.parse(line) as RowProof['row'],
    };
  }
  throw new InputError(`the archive has no row ${id}`);
}

export function parseRowProof(text: string): RowProof | undefined {
  try {
    return schema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

/** The row, if the archive is committed to it. It takes the archive as verified. */
export async function openRowProof(
  directory: ArchiveDirectory,
  proof: RowProof,
): Promise<ProvenRow | null> {
  const { table, records } = readRecord(JSON.stringify(proof.row), 'the proof');
  if (table !== MESSAGES) return null;
  const row = records[0] as StoredRow;
  const commitment = toCommitment(Buffer.from(proof.salt, 'hex'), row);
  for await (const { text } of readLines(directory.pathOf(FILES[kindOf(row)]), {
    maxLineBytes: COMMITMENT_LINE_BYTES,
  })) {
    if (text === commitment) return toProvenRow(row);
  }
  return null;
}
