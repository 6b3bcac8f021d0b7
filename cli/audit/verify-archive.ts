import { relative } from 'node:path';
import {
  verifyArchive,
  type ArchiveReport,
  type VerifyOptions,
} from '../../audit/index.ts';
import { ArchiveDirectory } from '../../audit/archive/directory.ts';
import { formatArchiveReport } from '../../audit/archive/format-archive.ts';
import { isReceiptOf, RECEIPT_MARK } from '../../audit/archive/receipt.ts';
import { openRowProof, parseRowProof } from '../../audit/archive/row-proof.ts';
import { MAX_ROW_BYTES } from '../../audit/exports/limits.ts';
import { formatProvenRow } from '../../audit/verify/format-report.ts';
import { InputError } from '../../core/input/errors.ts';
import { fileLabel, readText } from '../../core/input/files.ts';
import { printWarning } from '../output.ts';

/** What a row's proof or a receipt shows, or else why it shows nothing. */
async function readCompanion(directory: string, path: string) {
  const text = (await readText(path, MAX_ROW_BYTES)).trim();
  const [label, proof] = [fileLabel(path), parseRowProof(text)];
  if (!proof && !text.startsWith(RECEIPT_MARK))
    throw new InputError(
      `${label} is neither the proof of an archive's row, nor a receipt of \`erase\``,
    );
  return async ({ statement, statement_sha256: digest }: ArchiveReport) => {
    if (!statement || !digest) return {};
    if (!proof) {
      return isReceiptOf(text, statement, digest)
        ? {
            line: `The receipt in ${label} is this archive's, and is signed with its key.`,
          }
        : {
            fault: `the receipt in ${label} was changed, or is not signed for this archive with its key`,
          };
    }
    const proven_row =
      proof.statement === digest &&
      (await openRowProof(await ArchiveDirectory.open(directory), proof));
    return proven_row
      ? { line: formatProvenRow(proven_row), proven_row }
      : { fault: `the row in ${label} is not in this archive` };
  };
}

/** The report, and its lines. */
export async function verifyDirectory(
  directory: string,
  companion: string | undefined,
  keyFiles: string[],
  options: VerifyOptions,
) {
  if (
    keyFiles.some(
      (path) => path !== '-' && !relative(directory, path).startsWith('..'),
    )
  )
    printWarning(
      'a key from the archive itself shows nothing: pin one that you got elsewhere',
    );
  const check =
    companion === undefined
      ? undefined
      : await readCompanion(directory, companion);
  const report = await verifyArchive(directory, options);
  const { fault, line, proven_row } =
    (report.ok && (await check?.(report))) || {};
  if (fault) {
    const finding = {
      code: 'archive-statement',
      rows: null,
      message: fault,
    } as const;
    options.onFinding?.(finding);
    Object.assign(report, { ok: false, finding_count: 1, findings: [finding] });
  }
  return {
    report: { ...report, proven_row },
    lines: formatArchiveReport(report, line ? [line] : []),
  };
}
