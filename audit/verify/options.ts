import { InputError } from '../../core/input/errors.ts';
import type { Checkpoint } from '../checkpoints/checkpoint.ts';
import type { WitnessKey } from '../checkpoints/cosignature.ts';
import type { VerifyOptions } from './report.ts';

export function givenCheckpoints(options: VerifyOptions): Checkpoint[] {
  const { checkpoint, checkpoints = [] } = options;
  return checkpoint ? [checkpoint, ...checkpoints] : checkpoints;
}

/**
 * The witnesses, with each key once, and how many of them must cosign.
 *
 * @throws InputError if the quorum cannot be met.
 */
export function witnessPolicy(options: VerifyOptions): {
  witnesses: WitnessKey[];
  quorum: number;
} {
  const byKey = (options.witnesses ?? []).map(
    (witness) => [witness.key.base64, witness] as const,
  );
  const witnesses = [...new Map(byKey).values()];
  const { quorum } = options;
  if (quorum === undefined) return { witnesses, quorum: witnesses.length };
  if (Number.isInteger(quorum) && quorum >= 1 && quorum <= witnesses.length) {
    return { witnesses, quorum };
  }
  throw new InputError(
    `the quorum must be from 1 to the number of different witnesses, which is ${witnesses.length}`,
  );
}
