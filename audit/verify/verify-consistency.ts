import { InputError } from '../../core/input/errors.ts';
import type { Checkpoint } from '../checkpoints/checkpoint.ts';
import type { ConsistencyProof } from '../checkpoints/consistency-proof.ts';
import { isConsistent } from '../tree/consistency.ts';
import { nameOf, type Compared } from './checkpoint-check.ts';
import { conclude } from './conclude.ts';
import { Findings } from './findings.ts';
import { givenCheckpoints } from './options.ts';
import type { VerifyOptions, VerifyReport } from './report.ts';

export interface ConsistencyReport extends VerifyReport {
  /** The sizes of the two checkpoints. */
  extension: { from: number; to: number };
}

/**
 * Checks that a proof's newer checkpoint only adds rows to its older one. Give
 * the one that you kept in `options`: the proof's own copy could be any.
 *
 * @throws InputError if a given checkpoint has the size of neither.
 */
export function verifyConsistency(
  { from, path, checkpoint }: ConsistencyProof,
  options: VerifyOptions = {},
): ConsistencyReport {
  const findings = new Findings(options.onFinding);
  const isExtended =
    isConsistent(from, checkpoint, path) && keepsSeals(from, checkpoint);
  const matches = isExtended && from.origin === checkpoint.origin;
  if (!matches) {
    const message = `the checkpoint for ${checkpoint.size} rows does not extend the one for ${from.size}: the log was rewritten, or the proof was changed`;
    findings.add('checkpoint-mismatch', null, message);
  }
  const compared: Compared[] = givenCheckpoints(options).map((given) => {
    const ends = [from, checkpoint].filter(({ size }) => size === given.size);
    if (ends.length === 0) {
      throw new InputError(
        `the proof leads from ${from.size} rows to ${checkpoint.size}, and ${nameOf(given, 'given')} is for ${given.size}: make the proof with \`prove --from\``,
      );
    }
    const isEnd = ends.some(
      ({ origin, root }) => origin === given.origin && root.equals(given.root),
    );
    const fits = isEnd && keepsSeals(given, checkpoint);
    if (!fits) {
      const message = `the proof is for another log than ${nameOf(given, 'given')}`;
      findings.add('checkpoint-mismatch', null, message);
    }
    return { checkpoint: given, source: 'given', matches: matches && fits };
  });
  for (const own of [from, checkpoint]) {
    compared.push({ checkpoint: own, source: 'proof', matches });
  }
  const keys = options.publicKeys ?? [];
  const board_keys = keys.map(({ base64: key }) => ({
    key,
    pinned: true,
    row_count: 0,
  }));
  const rows = { row_count: 0, board_keys, sender_keys: [], key_changes: [] };
  const isKept = compared.some(
    (one) => one.source === 'given' && one.checkpoint.size === from.size,
  );
  const caveats = isKept ? [] : (['checkpoint-not-kept'] as const);
  return {
    ...conclude({ findings, rows, keys, compared, caveats }, options),
    extension: { from: from.size, to: checkpoint.size },
  };
}

/** Without the seals themselves, only a chain that went back can show. */
function keepsSeals({ seals }: Checkpoint, newer: Checkpoint): boolean {
  if (!seals || !newer.seals) return true;
  return seals.id === newer.seals.id
    ? seals.hash.equals(newer.seals.hash)
    : seals.id < newer.seals.id;
}
