import { InputError } from '../../core/input/errors.ts';
import { parseCheckpoint, type Checkpoint } from './checkpoint.ts';
import { formatNote, toCleanLines } from './note.ts';
import { formatPath, parsePath } from './proof.ts';

export const CONSISTENCY_MARK = 'electoral-log-consistency-proof@';
const FIRST_LINE = `${CONSISTENCY_MARK}v1`;
const FROM_LINE = /^from ([A-Za-z0-9+/]+={0,2})$/;

/** Shows that a checkpoint only adds to an older one. It holds no row. */
export interface ConsistencyProof {
  from: Checkpoint;
  /** The hashes of RFC 6962's consistency proof. */
  path: Buffer[];
  checkpoint: Checkpoint;
}

export function formatConsistencyProof(proof: ConsistencyProof): string {
  const from = Buffer.from(formatNote(proof.from.note)).toString('base64');
  return `${FIRST_LINE}\nfrom ${from}\n${formatPath(proof)}`;
}

/**
 * Reads what `electoral-log prove --from` prints. `verifyConsistency` checks it.
 *
 * @param label Names the text in an error's message.
 * @throws InputError if the text is not such a proof.
 */
export function parseConsistencyProof(
  text: string,
  label = 'the proof',
): ConsistencyProof {
  const [first, fromLine = '', ...rest] = toCleanLines(text);
  if (first !== FIRST_LINE) {
    throw new InputError(`${label} does not start with ${FIRST_LINE}`);
  }
  const from = FROM_LINE.exec(fromLine)?.[1];
  if (from === undefined) {
    throw new InputError(
      `${label} lacks a whole \`from\` line with the older checkpoint: was a long line wrapped or cut?`,
    );
  }
  const older = Buffer.from(from, 'base64').toString();
  return {
    from: parseCheckpoint(older, `the \`from\` line of ${label}`),
    ...parsePath(rest, label),
  };
}
