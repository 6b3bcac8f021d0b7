import {
  withAttestation,
  type Standing,
} from '../audit/completeness/standing.ts';
import type { WorkerParts } from './parts.ts';

/** A board's standing, with a loss that the marks show and no record attests yet. */
export async function readStanding(
  { ledger, standings, latestReport }: WorkerParts,
  name: string,
): Promise<Standing> {
  const { lostMarks = [] } = (await latestReport()) ?? {};
  return lostMarks
    .filter(({ board }) => board === name)
    .map(({ at }) => ({ kind: 'went-back', lostAt: at }) as const)
    .reduce(withAttestation, await standings.read({ ledger, name }));
}
