import {
  decodeSeal,
  hashRecord,
  type Seal,
  type StoredSeal,
} from '../../ledger/seals/record.ts';
import { findSeal, scanSealsOfRows } from '../../ledger/seals/stored.ts';
import type { Board } from '../../ledger/select.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { decodeDirectEvent } from '../../core/statements/direct-writes.ts';
import type { PublicKey } from '../../core/statements/keys.ts';
import type { StoredRow } from '../../core/statements/row.ts';

/** The kinds that Sequent sends through the queue, and so through us, but for direct-writes.ts. */
const QUEUED_KINDS = [
  'KeycloakUserEvent',
  'CastVote',
  'CastVoteError',
  'ExternalApiRequest',
];

/**
 * Returns how to find, among a page of rows, the ids of those that should have a
 * seal by one of the keys, and have none. It is the service's quick watch;
 * `verify` is the audit.
 */
export async function makeUnsealedFinder(
  board: Board,
  keys: PublicKey[],
): Promise<(rows: StoredRow[]) => Promise<number[]>> {
  // Read once, since the first seal grows with the board that it fixed.
  const first = await findSeal(board, 1);
  const earlier = first && openSeal(board, first, keys)?.earlier;
  const lastEarlier =
    earlier?.findLast(({ table }) => table === MESSAGES.name)?.lastId ?? 0;
  return async (rows) => {
    const due = rows.filter(
      (row) =>
        row.id > lastEarlier &&
        QUEUED_KINDS.includes(row.statement_kind) &&
        !isSignedDirectEvent(row, keys),
    );
    const [firstId = 0, lastId = 0] = [due[0]?.id, due.at(-1)?.id];
    const sealed = await readSealedHashes(board, firstId, lastId, keys);
    return due
      .filter((row) => !sealed.get(row.id)?.equals(hashRecord(MESSAGES, row)))
      .map(({ id }) => id);
  };
}

function isSignedDirectEvent(row: StoredRow, keys: PublicKey[]): boolean {
  const message = decodeDirectEvent(row);
  return (
    message !== undefined &&
    keys.some((key) => key.verify(message.statement, message.systemSignature))
  );
}

async function readSealedHashes(
  board: Board,
  firstId: number,
  lastId: number,
  keys: PublicKey[],
): Promise<Map<number, Buffer>> {
  const hashes = new Map<number, Buffer>();
  if (lastId === 0) return hashes;
  for await (const stored of scanSealsOfRows(board, firstId, lastId)) {
    const seal = openSeal(board, stored, keys);
    const part = seal?.parts.find(({ table }) => table === MESSAGES.name);
    part?.hashes.forEach((hash, at) => hashes.set(part.firstId + at, hash));
    if (hashes.has(lastId)) break;
  }
  return hashes;
}

/** Undefined unless one of the keys made it for this board. */
export function openSeal(
  { name }: Board,
  { record, signature }: StoredSeal,
  keys: PublicKey[],
): Seal | undefined {
  const seal = decodeSeal(record);
  const isSigned = keys.some((key) => key.verify(record, signature));
  return isSigned && seal?.board === name ? seal : undefined;
}
