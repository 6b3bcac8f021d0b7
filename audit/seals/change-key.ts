import { InputError } from '../../core/input/errors.ts';
import type { BoardWriter } from '../../ledger/board-writer.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import {
  readKeyChanges,
  toKeyChangeText,
  type KeyChange,
} from '../../ledger/key-changes.ts';
import { decodeSeal } from '../../ledger/seals/record.ts';
import { readChainHead, scanSeals } from '../../ledger/seals/stored.ts';
import type { Board } from '../../ledger/select.ts';
import { KEY_CHANGES } from '../../ledger/tables.ts';
import { SigningKey, type PublicKey } from '../../core/statements/keys.ts';
import { toKeyText } from '../verify/ed25519.ts';
import { isSignedByNewKey, toPublicKey } from '../verify/key-lineage.ts';

/**
 * Records that the board goes from one key to the next. The old key vouches
 * for the new one, unless only its public half is left. Repeating it is safe.
 *
 * @throws InputError if the change does not fit the board's earlier ones.
 */
export async function changeKey(
  writer: BoardWriter,
  oldKey: SigningKey | PublicKey,
  newKey: SigningKey,
): Promise<KeyChange> {
  const { board } = writer;
  const oldSigner = oldKey instanceof SigningKey ? oldKey : undefined;
  const old_key = (oldKey instanceof SigningKey ? oldKey.publicKey : oldKey)
    .base64;
  const new_key = newKey.publicKey.base64;
  if (old_key === new_key) {
    throw new InputError(
      'the two keys are the same: replace the key in the secrets or the key file first',
    );
  }
  await requireUsedHere(board, old_key);
  return writer.runSealed(newKey, async (commit) => {
    const earlier = await readKeyChanges(board);
    const genuine = earlier.filter((one) => isSignedByNewKey(board.name, one));
    const done = genuine.find(
      (one) => one.old_key === old_key && one.new_key === new_key,
    );
    if (done) return done;
    if (genuine.some((one) => one.old_key === new_key)) {
      throw new InputError('the new key was retired from this board before');
    }
    const current = genuine.at(-1)?.new_key;
    if (genuine.some((one) => one.old_key === old_key)) {
      throw new InputError(
        `the old key was replaced before. The board's last change was to ${current}`,
      );
    }
    const terms = {
      id: (earlier.at(-1)?.id ?? 0) + 1,
      old_key,
      new_key,
      last_row: await board.ledger.highestRowId(board.name),
      last_seal: (await readChainHead(board)).id,
    };
    const text = toKeyChangeText(board.name, terms);
    const change = {
      ...terms,
      old_signature: oldSigner?.sign(text).toString('base64') ?? null,
      new_signature: newKey.sign(text).toString('base64'),
    };
    await commit([{ table: KEY_CHANGES, rows: [change] }]);
    return change;
  });
}

/** A wrong file would leave a record that can never be taken back. */
async function requireUsedHere(board: Board, key: string): Promise<void> {
  if ((await latestCheckpoint(board))?.publicKey === key) return;
  for await (const page of scanSeals(board, 0)) {
    const signers = page.flatMap(({ record }) => decodeSeal(record)?.key ?? []);
    if (signers.some((raw) => toKeyText(raw) === key)) return;
  }
  throw new InputError(
    `the old key signed neither a seal of board ${board.name} nor its latest checkpoint`,
  );
}

/** `key`, and each key that it took over from, by its own signature. */
export async function readKeysUpTo(
  board: Board,
  key: PublicKey,
): Promise<PublicKey[]> {
  const keys = [key];
  for (const change of (await readKeyChanges(board)).reverse()) {
    const isOurs = keys.some(({ base64 }) => base64 === change.new_key);
    const older = toPublicKey(change.old_key);
    if (isOurs && older && isSignedByNewKey(board.name, change)) {
      keys.push(older);
    }
  }
  return keys;
}
