import { changeKey } from '../../audit/seals/change-key.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { toKeyChangeText } from '../../ledger/key-changes.ts';
import { KEY_CHANGES, SEALS } from '../../ledger/tables.ts';
import { signSeal, hashSeal } from '../../ledger/seals/record.ts';
import { generateKeyText, SigningKey } from '../../core/statements/keys.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { runCli, scratchDirectory } from '../support/cli.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { boardKey, loginEntry } from '../support/rows.ts';
import { audit, insert, recordsOf, sequentRow } from './sealed-support.ts';
import { activitiesFor, createTestBoard, otherKey } from './support.ts';

const directory = scratchDirectory();
const newKeyText = generateKeyText();
const newKey = SigningKey.parse(newKeyText);
const pin = (...keys) => ({ publicKeys: keys.map((key) => key.publicKey) });

describeEachLedger("a change of the board's key", (context) => {
  let board;
  let checkpoint;
  const appendWithNewKey = (id) =>
    board.writer.append([loginEntry(id, {}, { boardKey: newKey })]);
  const extend = () =>
    activitiesFor(board.ledger, {
      keyFor: async () => newKey,
    }).extendCheckpoint(board.name);

  beforeEach(async () => {
    board = await createTestBoard(context.ledger);
    await board.append(2);
    checkpoint = await board.checkpoint();
    await appendWithNewKey('before the command');
  });

  it('lets checkpoints go on, and `verify` take either key', async () => {
    await expect(extend()).rejects.toThrow(/run `electoral-log change-key`/);
    const env = {
      ...context.env,
      ENV_SLUG: 'my-slug',
      ELECTORAL_LOG_KEY_FILE: directory.write('new.key', newKeyText),
    };
    const run = (oldKey) =>
      runCli(
        [
          'change-key',
          '--board',
          board.name,
          '--old-key',
          directory.write('old.key', oldKey),
        ],
        { env },
      );
    expect(await run(generateKeyText())).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/signed neither a seal/),
    });
    expect(await run(vectors.keys.system.private_der_b64)).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/After row 3.*\nThe old key vouches/),
    });
    await changeKey(board.writer, boardKey, newKey);
    await expect(board.append(1)).rejects.toMatchObject({
      code: 'retired-key',
    });
    // It was in the queue, signed by Sequent, when the key changed.
    const vote = { ...loginEntry('vote'), rows: [sequentRow('CastVote')] };
    await board.writer.append([{ ...vote, key: newKey }]);
    expect(await extend()).toEqual({ size: 4, behind: false });
    for (const keys of [pin(boardKey), pin(newKey), pin()]) {
      expect(await audit(board, { ...keys, checkpoint })).toMatchObject({
        live: [],
        coverage: { sealed: 4 },
        key_changes: [{ after_row: 3, vouched: true }],
      });
    }
    await expect(changeKey(board.writer, newKey, boardKey)).rejects.toThrow(
      /retired/,
    );
  });

  it('needs the new key pinned if the old one was lost', async () => {
    await changeKey(board.writer, boardKey.publicKey, newKey);
    expect(await extend()).toMatchObject({ size: 3 });
    expect(await audit(board, { ...pin(newKey), checkpoint })).toMatchObject({
      live: [],
      key_changes: [{ vouched: false }],
    });
    for (const keys of [pin(boardKey), pin()]) {
      expect((await audit(board, keys)).names).toContain(
        'key-change key changes 1',
      );
    }
  });

  it('leaves a thief of the old key nothing to sign', async () => {
    await changeKey(board.writer, boardKey, newKey);
    await board.appendAsWindmill(sequentRow('TallyOpen'));
    const last = (await recordsOf(board, SEALS)).at(-1);
    const link = {
      board: board.name,
      id: 5,
      previous: hashSeal(last),
      timeMs: 1,
    };
    const empty = { parts: [], workflows: [], earlier: [] };
    const seal = signSeal({ ...link, ...empty }, boardKey);
    await insert(board, SEALS, { id: 5, last_row: 0, ...seal });
    const terms = {
      id: 2,
      old_key: boardKey.publicKey.base64,
      new_key: otherKey.publicKey.base64,
      last_row: 9,
      last_seal: 9,
    };
    const sign = (key) =>
      key.sign(toKeyChangeText(board.name, terms)).toString('base64');
    await insert(board, KEY_CHANGES, {
      ...terms,
      old_signature: sign(boardKey),
      new_signature: sign(otherKey),
    });
    expect((await audit(board)).names).toEqual([
      'unsealed key changes 2',
      'retired-key 4',
      'retired-key seals 5',
      'key-change key changes 2',
    ]);
  });

  it("cannot be forged to stop the board's writers", async () => {
    await changeKey(new BoardWriter(board), boardKey.publicKey, otherKey);
    expect(await board.append(1)).toEqual(['written']);
    expect((await audit(board, pin(boardKey, newKey))).names).toContain(
      'key-change key changes 1',
    );
  });
});
