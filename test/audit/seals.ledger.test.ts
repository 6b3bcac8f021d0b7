import { verifyBoard } from '../../audit/index.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { CHECKPOINTS } from '../../ledger/checkpoints.ts';
import { decodeSeal, NO_SEAL, signSeal } from '../../ledger/seals/record.ts';
import {
  FORMAT,
  MESSAGES,
  RECEIPTS,
  SEALS,
  VERDICTS,
} from '../../ledger/tables.ts';
import { DecodeError } from '../../core/statements/borsh.ts';
import { tryDecodeMessage } from '../../core/statements/decode.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { loginEntry } from '../support/rows.ts';
import {
  audit,
  exportWithSeals,
  failure,
  insert,
  judge,
  namesOf,
  recordsOf,
  remove,
  sequentRow,
  update,
} from './sealed-support.ts';
import {
  activitiesFor,
  createTestBoard,
  loginRow,
  otherKey,
  pinned,
  toCsv,
  verifyText,
} from './support.ts';

describeEachLedger('a sealed board', (context) => {
  let board;
  const castVote = sequentRow('CastVote');
  const drop = async (...tables) => {
    for (const { name } of tables) await board.run(`DROP TABLE ${name}`);
  };

  async function unsealedByCheckpointRun() {
    const found = [];
    const onUnsealed = (_, ids) => found.push(...ids);
    await activitiesFor(board.ledger, { onUnsealed }).extendCheckpoint(
      board.name,
    );
    return found;
  }

  // Rows 1 to 3 are logins and row 4 a vote. Seals 4 and 5 hold a verdict each.
  beforeEach(async () => {
    board = await createTestBoard(context.ledger);
    await board.append(3);
    await board.writer.append([{ ...loginEntry('vote'), rows: [castVote] }]);
    await judge(board, [failure('1')]);
    await judge(board, [{ ...failure('2'), username: '', userId: '\0é' }]);
  });

  it('passes, with the rows that Sequent writes directly', async () => {
    await board.appendAsWindmill(sequentRow('ElectionVotingPeriodOpen'));
    await board.append(1);
    expect(await audit(board, { strict: true })).toMatchObject({
      live: [],
      coverage: { sealed: 5, signed_only: 1, unchecked: 0 },
      seals: { count: 6, earlier_rows: 0 },
      caveats: [],
    });
    const { record } = (await recordsOf(board, SEALS))[2];
    expect(decodeSeal(record).workflows).toEqual([
      {
        workflowId: 'workflow-1',
        events: [
          {
            id: 'vote',
            digest: 'digest-vote',
            rowCount: 1,
            mayBeFailure: false,
          },
        ],
      },
    ]);
    expect(tryDecodeMessage(record, '')).toBeInstanceOf(DecodeError);
  });

  it('names copied rows, also once a checkpoint covers them', async () => {
    const receipt = { workflow_id: 'w', digest: 'd', row_count: 1 };
    const unknown = Buffer.from(loginRow(1).message);
    // Kind 40, and a body that nobody signed.
    unknown[4 + 32 + 64 + 64 + 4 + 36] = 40;
    unknown[unknown.indexOf('LOGIN') + 5] = 41;
    await board.appendAsWindmill(
      loginRow(1),
      loginRow(1, { userId: 'absent', username: 'never-came' }),
      loginRow(1, { username: 'with-receipt' }),
      { ...loginRow(1), statement_kind: 'Novelty', message: unknown },
      castVote,
      { ...loginRow(1), statement_kind: 'TallyOpen' },
    );
    await board.ledger.createTable(board.name, RECEIPTS);
    await insert(board, RECEIPTS, { ...receipt, event_id: 'x', first_row: 7 });
    expect(await unsealedByCheckpointRun()).toEqual([5, 6, 7, 9]);

    const checkpoint = await board.checkpoint();
    expect((await audit(board, { checkpoint })).names.sort()).toEqual([
      'column-mismatch 10',
      'sender-signature 8',
      'unsealed 10',
      'unsealed 5',
      'unsealed 6',
      'unsealed 7',
      'unsealed 8',
      'unsealed 9',
      'unsealed receipts "x"',
    ]);
  });

  it('accepts only the range that the auditor names', async () => {
    await board.appendAsWindmill(loginRow(5), loginRow(6), loginRow(7));
    await board.append(1);
    const accepting = (...acceptUnsealed) => audit(board, { acceptUnsealed });
    expect((await accepting([5, 6])).names).toEqual(['unsealed 7']);
    expect(await accepting([1, 5], [6, 99])).toMatchObject({
      names: [],
      coverage: { sealed: 5, signed_only: 3, accepted: 3 },
    });
    await board.changeUser(2);
    expect((await accepting([1, 99])).names).toEqual(['seal-mismatch 2']);
  });

  it('names a verdict that was changed, deleted or added', async () => {
    const [first] = await recordsOf(board, VERDICTS);
    await update(board, VERDICTS, 1, 'verdict', 'other');
    await remove(board, VERDICTS, 2);
    await insert(board, VERDICTS, { ...first, id: 3 });
    expect((await audit(board)).names).toEqual([
      'seal-mismatch verdicts 1',
      'unsealed verdicts 3',
      'missing verdicts 2',
    ]);
  });

  it('finds a verdict whose id no JavaScript number holds', async () => {
    await board.run(
      `INSERT INTO ${VERDICTS.name} (id, verdict) VALUES (9223372036854775807, 'other')`,
    );
    expect((await verifyBoard(board, pinned)).findings).toMatchObject([
      { code: 'unsealed', table: VERDICTS.name },
    ]);
  });

  it('raises the alarm although a forged first seal claims the row', async () => {
    await board.appendAsWindmill(loginRow(5));
    const [{ record }] = await recordsOf(board, SEALS);
    const run = { table: MESSAGES.name, lastId: 5, count: 5, hash: NO_SEAL };
    const forged = signSeal(
      { ...decodeSeal(record), earlier: [run] },
      otherKey,
    );
    for (const [column, value] of Object.entries(forged)) {
      await update(board, SEALS, 1, column, value);
    }
    expect(await unsealedByCheckpointRun()).toEqual([5]);
  });

  it('remembers a verdict that was changed and changed back', async () => {
    await update(board, VERDICTS, 1, 'verdict', 'other');
    await update(board, VERDICTS, 1, 'verdict', 'voter-not-registered');
    expect((await audit(board)).live).toEqual(['revised verdicts 1']);
  });

  it("refuses a forger's own seal, and goes on writing after it", async () => {
    const forged = { ...loginEntry('forged'), key: otherKey };
    await new BoardWriter(board).append([forged]);
    await board.append(1);
    expect((await audit(board)).names).toEqual([
      'seal-signature seals 6',
      'unsealed 5',
    ]);
    expect((await audit(board, { publicKeys: [] })).names).toEqual([
      'second-board-key seals 6',
    ]);
    expect(await unsealedByCheckpointRun()).toEqual([5]);
  });

  it('refuses the seals of another board with the same key', async () => {
    const copy = await createTestBoard(context.ledger);
    await copy.writer.checkReady();
    for (const table of [SEALS, MESSAGES]) {
      await insert(copy, table, ...(await recordsOf(board, table)));
    }
    expect((await audit(copy)).names).toEqual(
      expect.arrayContaining(['seal-chain seals 2', 'unsealed 1']),
    );
  });

  it('shows a cut tail of seals by its checkpoint, or by the next seal', async () => {
    await board.checkpoint();
    await judge(board, [failure('3')]);
    // No row is new, so the same tree is signed with the later seal.
    const checkpoint = await board.checkpoint();
    expect(checkpoint).toMatchObject({ size: 4, seals: { id: 6 } });
    await remove(board, SEALS, 6);
    await remove(board, VERDICTS, 3);
    expect((await audit(board, { checkpoint })).names).toEqual([
      'truncated seals 6',
      'truncated seals 6',
    ]);
    await expect(board.checkpoint()).rejects.toThrow(/seal 6.* was deleted/);
    await board.append(1);
    expect((await audit(board)).names).toContain('went-back');
  });

  it('cannot be made to look like a board of format 1', async () => {
    const checkpoint = await board.checkpoint();
    await drop(SEALS, CHECKPOINTS);
    expect((await audit(board)).names).toEqual(['seal-chain seals']);
    await drop(FORMAT);
    expect(await audit(board)).toMatchObject({
      live: [],
      coverage: { sealed: 0, signed_only: 4 },
      caveats: [{ code: 'no-seals' }],
    });
    expect((await audit(board, { strict: true })).names).toEqual(['unchecked']);
    expect((await audit(board, { checkpoint })).names).toEqual([
      'truncated seals 1-5',
    ]);

    // A worker that starts now fixes the forged row with a new first seal.
    await board.appendAsWindmill(loginRow(1, { username: 'never-came' }));
    await new BoardWriter(board).append([loginEntry('later')]);
    expect((await audit(board)).caveats).toMatchObject([
      { code: 'before-first-seal' },
    ]);
    expect((await audit(board, { checkpoint })).ok).toBe(false);
  });

  it('has no finding while rows, verdicts and checkpoints arrive between reads', async () => {
    const ledger = Object.create(board.ledger);
    let reads = 0;
    ledger.query = async (...request) => {
      if (/HISTORY/.test(request[1])) return board.ledger.query(...request);
      await board.append(1);
      await judge(board, [failure(`busy-${++reads}`)]);
      if (reads % 4 === 0) await board.checkpoint();
      return board.ledger.query(...request);
    };
    const text = await exportWithSeals({ ledger, name: board.name });
    expect(namesOf(await verifyText(text, pinned))).toEqual([]);
    expect(reads).toBeGreaterThan(10);
  });

  it('fails an export that was cut, and says what a plain one lacks', async () => {
    const lines = (await exportWithSeals(board)).trim().split('\n');
    for (let kept = 2; kept < lines.length; kept++) {
      const report = await verifyText(lines.slice(0, kept).join('\n'), pinned);
      expect([kept, report.ok]).toEqual([kept, false]);
    }
    await expect(verifyText(lines.slice(1).join('\n'))).rejects.toThrow(
      /first line is missing/,
    );
    const padded = lines.join('\n').replace('"unknown"', '"unknown "');
    const onFinding = jest.fn();
    await expect(verifyText(padded, { onFinding })).rejects.toThrow(/spaces/);
    expect(onFinding).not.toHaveBeenCalled();
    const csv = toCsv(await recordsOf(board, MESSAGES));
    expect(await verifyText(csv, pinned)).toMatchObject({
      ok: true,
      coverage: { sealed: 0, signed_only: 4 },
      caveats: [{ code: 'seals-not-carried' }],
    });
    expect((await verifyBoard(board, { strict: true })).findings).toMatchObject(
      [{ code: 'unchecked', message: expect.stringMatching(/none is pinned/) }],
    );
  });
});
