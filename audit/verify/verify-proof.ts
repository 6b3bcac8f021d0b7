import { InputError } from '../../core/input/errors.ts';
import { DecodeError } from '../../core/statements/borsh.ts';
import { tryDecodeMessage } from '../../core/statements/decode.ts';
import { TAGS } from '../../core/statements/dialects.ts';
import { summarizeRow } from '../../core/statements/summary.ts';
import type { Checkpoint } from '../checkpoints/checkpoint.ts';
import { hashRow, type LeafRow } from '../checkpoints/leaf.ts';
import type { Proof } from '../checkpoints/proof.ts';
import { toIsoTime } from '../log-entries.ts';
import { isIncluded } from '../tree/inclusion.ts';
import type { AuditedRow } from './audited-row.ts';
import { nameOf, type Compared } from './checkpoint-check.ts';
import { conclude } from './conclude.ts';
import { Findings } from './findings.ts';
import { givenCheckpoints } from './options.ts';
import type { VerifyReport, VerifyOptions } from './report.ts';
import { RowChecker } from './row-checker.ts';

/** What the row in a proof says. */
export interface ProvenRow {
  id: number;
  type: string;
  body: string;
  /** ISO 8601. */
  time: string;
  user_id: string | null;
  username: string | null;
}

export interface ProofReport extends VerifyReport {
  /** Null unless the proof holds. */
  proven_row: ProvenRow | null;
}

/**
 * Checks that a proof's checkpoint covers its row, and both signatures of the
 * row and that of the checkpoint.
 *
 * @throws InputError if a checkpoint in `options` is of another size than the proof's.
 */
export async function verifyProof(
  { row, index, path, checkpoint }: Proof,
  options: VerifyOptions = {},
): Promise<ProofReport> {
  const given = givenCheckpoints(options);
  const other = given.find(({ size }) => size !== checkpoint.size);
  if (other) {
    throw new InputError(
      `the proof is for ${checkpoint.size} rows and the checkpoint for ${other.size}: make the proof with \`prove --checkpoint\``,
    );
  }
  const findings = new Findings(options.onFinding);
  const checker = new RowChecker(options.publicKeys ?? [], findings);
  const audited = { ...row, statement_kind: findKind(row) };
  await checker.check([audited]);
  const rows = await checker.finish();

  const compare = (to: Checkpoint, source: Compared['source']): Compared => {
    const matches =
      row.id === index + 1 && isIncluded(hashRow(row), index, path, to);
    if (!matches) {
      const message = `the proof does not lead from it to the root of ${nameOf(to, source)}`;
      findings.addRow('checkpoint-mismatch', row.id, message);
    }
    return { checkpoint: to, source, matches };
  };
  const compared = given.map((one) => compare(one, 'given'));
  // Beside a kept checkpoint, the proof's own only adds its cosignatures.
  if (given.length === 0 || options.witnesses?.length) {
    compared.push(compare(checkpoint, 'proof'));
  }
  const keys = checker.boardKeys.publicKeys;
  const caveats = ['seals-not-carried'] as const;
  const report = conclude({ findings, rows, keys, compared, caveats }, options);
  return { ...report, proven_row: report.ok ? toProvenRow(audited) : null };
}

/** A leaf lacks the column that tells the dialect, so each kind is tried. */
function findKind({ message }: LeafRow): string {
  const fits = (kind: string) => {
    const decoded = tryDecodeMessage(message, kind);
    return !(decoded instanceof DecodeError) && decoded.head.kind === kind;
  };
  return TAGS['9.2'].kinds.find(fits) ?? TAGS['2026'].kinds.find(fits) ?? '';
}

export function toProvenRow(row: AuditedRow): ProvenRow | null {
  const decoded = tryDecodeMessage(row.message, row.statement_kind);
  if (decoded instanceof DecodeError) return null;
  return {
    id: row.id,
    // It reads only the message and its kind.
    ...summarizeRow(row),
    time: toIsoTime(decoded.head.timestamp),
    user_id: decoded.known ? decoded.unsigned.user_id : null,
    username: decoded.known ? decoded.unsigned.username : null,
  };
}
