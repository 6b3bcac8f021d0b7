import { findCosignature } from '../checkpoints/cosignature.ts';
import { nameOf, type Compared } from './checkpoint-check.ts';
import type { Findings } from './findings.ts';
import { witnessPolicy } from './options.ts';
import type { VerifyOptions, WitnessResult, WitnessSummary } from './report.ts';

/**
 * How far each witness reaches, over the checkpoints that match the log. They
 * need not have cosigned the same one: a later checkpoint covers the earlier.
 */
export function checkWitnesses(
  compared: Compared[],
  options: VerifyOptions,
  findings: Findings,
): WitnessSummary | null {
  const { witnesses, quorum } = witnessPolicy(options);
  if (witnesses.length === 0) return null;
  const results = witnesses.map((witness): WitnessResult => {
    const { name } = witness;
    let best: WitnessResult = { name, size: 0, time: null };
    for (const { checkpoint, source, matches } of compared) {
      const time = findCosignature(checkpoint.note, witness);
      if (time === 'invalid') {
        const message = `the cosignature of ${name} on ${nameOf(checkpoint, source)} is not valid`;
        findings.add('witness-signature', null, message);
      } else if (time && matches && checkpoint.size > best.size) {
        best = { name, size: checkpoint.size, time: time.toJSON() };
      }
    }
    return best;
  });
  const sizes = results.map(({ size }) => size).sort((a, b) => b - a);
  const size = sizes[quorum - 1] ?? 0;
  return { quorum, size, witnesses: results };
}

/** `needed` is the size that the witnesses must reach. */
export function requireQuorum(
  { quorum, size, witnesses }: WitnessSummary,
  needed: number,
  findings: Findings,
): void {
  if (size >= needed) return;
  const absent = witnesses.filter((witness) => witness.size < needed);
  findings.add(
    'witness-quorum',
    null,
    `${witnesses.length - absent.length} of the witnesses cosigned, and the quorum is ${quorum}: nothing from ${absent.map(({ name }) => name).join(', ')}`,
  );
}
