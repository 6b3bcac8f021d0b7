import { stat } from 'node:fs/promises';
import { fileLabel, MEBIBYTE, streamBytes } from '../../core/input/files.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { readAuditFile, type Chunks } from '../exports/read-file.ts';
import type { Page } from '../seals/snapshot.ts';
import type { AuditedRow } from './audited-row.ts';
import { LogVerifier } from './log-verifier.ts';
import { witnessPolicy } from './options.ts';
import type { VerifyReport, VerifyOptions } from './report.ts';
import {
  verifyConsistency,
  type ConsistencyReport,
} from './verify-consistency.ts';
import { verifyProof, type ProofReport } from './verify-proof.ts';

const BATCH_ROWS = 250;
const BATCH_BYTES = 4 * MEBIBYTE;

/**
 * Verifies Sequent's archive CSV, a JSON Lines export with or without seals, or
 * a proof. It needs no server, and streams. `-` is standard input.
 *
 * @throws InputError if the file is none of these, or was damaged by saving it
 * again. Tampering is no error: it is in the report.
 *
 * @example
 * const report = await verifyFile('log.csv', {
 *   publicKeys: [PublicKey.parse(boardKey)],
 *   checkpoint: parseCheckpoint(keptCheckpoint),
 * });
 * if (!report.ok) console.log(report.findings);
 */
export async function verifyFile(
  path: string,
  options: VerifyOptions = {},
): Promise<VerifyReport | ProofReport | ConsistencyReport> {
  const file =
    path === '-' ? undefined : await stat(path).catch(() => undefined);
  const total = file?.isFile() ? file.size : undefined;
  return verifyStream(streamBytes(path), {
    ...options,
    label: fileLabel(path),
    onProgress: ({ done }) => options.onProgress?.({ done, total }),
  });
}

/**
 * Like `verifyFile`, for bytes from elsewhere, such as a stream or `[buffer]`.
 * `options.label` names them in messages.
 */
export async function verifyStream(
  chunks: Chunks,
  options: VerifyOptions & { label?: string } = {},
): Promise<VerifyReport | ProofReport | ConsistencyReport> {
  // A wrong quorum is refused before a long file is read.
  witnessPolicy(options);
  const label = options.label ?? 'the export';
  const file = await readAuditFile(withProgress(chunks, options), label);
  if (file.kind === 'proof') return verifyProof(file.proof, options);
  if (file.kind === 'consistency')
    return verifyConsistency(file.proof, options);
  const isSealed = file.kind === 'sealed';
  const verifier = new LogVerifier(options, isSealed ? file.head : undefined);
  await verifier.addAll(inPages(isSealed ? file.records : file.rows));
  return verifier.finish();
}

export async function* withProgress(
  chunks: Chunks,
  { onProgress }: VerifyOptions,
) {
  let done = 0;
  for await (const chunk of chunks) {
    yield chunk;
    done += chunk.length;
    onProgress?.({ done, total: undefined });
  }
}

/** Joins single rows and records into pages, each of one table. */
export async function* inPages(items: AsyncIterable<AuditedRow | Page>) {
  let page: Page = { table: MESSAGES, records: [] };
  let bytes = 0;
  for await (const item of items) {
    const { table, records } =
      'records' in item ? item : { table: MESSAGES, records: [item] };
    const isFull = page.records.length >= BATCH_ROWS || bytes >= BATCH_BYTES;
    if (isFull || table !== page.table) {
      yield page;
      [page, bytes] = [{ table, records: [] }, 0];
    }
    page.records.push(...records);
    for (const record of records) bytes += sizeOf(record);
  }
  yield page;
}

function sizeOf(record: object): number {
  return Object.values(record).reduce<number>(
    (sum, value: { length?: number } | null) => sum + (value?.length ?? 0),
    0,
  );
}
