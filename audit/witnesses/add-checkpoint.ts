// The log's side of https://c2sp.org/tlog-witness
import type { Board } from '../../ledger/select.ts';
import type { Checkpoint } from '../checkpoints/checkpoint.ts';
import {
  findCosignature,
  type WitnessKey,
} from '../checkpoints/cosignature.ts';
import { parseNote, toCleanLines, type Note } from '../checkpoints/note.ts';
import { formatPath } from '../checkpoints/proof.ts';
import { hashSubtrees } from '../checkpoints/prove.ts';
import { consistencySubtrees } from '../tree/consistency.ts';

const TIMEOUT_MS = 10_000;
const MAX_REPLY_BYTES = 64 * 1024;
const MAX_TRIES = 3;

export interface Witness extends WitnessKey {
  /** What comes before `/add-checkpoint`. */
  url: string;
}

/** The witness holds a checkpoint of this board that ours does not extend. */
export class ForkError extends Error {
  override name = 'ForkError';
}

/**
 * Has the witness cosign a checkpoint, and returns it with that cosignature.
 *
 * @param oldSize A guess at what the witness saw last. It corrects a wrong one.
 * @throws ForkError, or an Error if it is down or does not know the board.
 */
export async function addCheckpoint(
  board: Board,
  checkpoint: Checkpoint,
  witness: Witness,
  oldSize: number,
): Promise<Note> {
  for (let tries = 1; tries <= MAX_TRIES; tries++) {
    if (oldSize > checkpoint.size) {
      throw new ForkError(
        `it has cosigned ${oldSize} rows, and the checkpoint has ${checkpoint.size}`,
      );
    }
    const subtrees = consistencySubtrees(oldSize, checkpoint.size);
    const path = await hashSubtrees(board, subtrees);
    if (!path) throw new Error('the stored hashes have a gap');
    const body = `old ${oldSize}\n${formatPath({ path, checkpoint })}`;
    const { status, text } = await post(witness, body);
    if (status === 200) return withCosignature(checkpoint.note, witness, text);
    const known = /^\d{1,15}$/.test(text.trim()) ? Number(text) : oldSize;
    if (status === 409 && known !== oldSize) oldSize = known;
    else if (status === 409 || status === 422) {
      throw new ForkError(
        `the checkpoint does not extend the ${oldSize} rows that it cosigned`,
      );
    } else throw new Error(describeStatus(status));
  }
  throw new Error('it names another size each time');
}

function describeStatus(status: number): string {
  if (status === 404) return 'it does not know this board, or the URL is wrong';
  if (status === 403) return "it does not have the board's key";
  return `it answered with HTTP ${status}`;
}

async function post({ url }: Witness, body: string) {
  const response = await fetch(`${url.replace(/\/+$/, '')}/add-checkpoint`, {
    method: 'POST',
    body,
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  const chunks: Uint8Array[] = [];
  let size = 0;
  const stream = response.body as AsyncIterable<Uint8Array> | null;
  for await (const chunk of stream ?? []) {
    size += chunk.length;
    if (size > MAX_REPLY_BYTES) throw new Error('its reply is too long');
    chunks.push(chunk);
  }
  return { status: response.status, text: Buffer.concat(chunks).toString() };
}

function withCosignature(note: Note, witness: Witness, reply: string): Note {
  const valid = parseNote(toCleanLines(reply), 'its reply').signatures.find(
    (signature) =>
      findCosignature({ ...note, signatures: [signature] }, witness) instanceof
      Date,
  );
  if (!valid) throw new Error('its reply has no valid cosignature by its key');
  return { ...note, signatures: [...note.signatures, valid] };
}
