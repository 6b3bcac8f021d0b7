import { JUDGED, RECEIPTS, VERDICTS } from '../../ledger/tables.ts';
import {
  audit,
  createFormat1Board,
  failure,
  judge,
  update,
} from '../audit/sealed-support.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { loginEntry } from '../support/rows.ts';

describeEachLedger('a board of format 1', (context) => {
  let board;
  beforeEach(async () => {
    board = await createFormat1Board(context.ledger);
  });

  it('goes on, and its receipts and verdicts still stop duplicates', async () => {
    expect(await audit(board)).toMatchObject({
      live: [],
      caveats: [{ code: 'no-seals' }],
    });
    const checkpoint = await board.checkpoint();
    const again = { ...loginEntry('old-1'), workflowId: 'later' };
    expect(await board.writer.append([again, loginEntry('new')])).toEqual([
      'duplicate',
      'written',
    ]);
    expect(await judge(board, [failure('old-2')])).toEqual([]);
    expect(
      (await board.writer.indexes.stored.find(['old-3', 'new'])).size,
    ).toBe(2);
    await board.checkpoint();
    expect(await audit(board, { checkpoint })).toMatchObject({
      live: [],
      coverage: { sealed: 1, signed_only: 3 },
      seals: { count: 2, earlier_rows: 3 },
      caveats: [{ code: 'before-first-seal' }],
    });
    const accepted = { strict: true, acceptUnsealed: [[1, 3]] };
    expect((await audit(board, accepted)).ok).toBe(true);
  });

  it('names a row that is gone by its receipt', async () => {
    await board.remove('id = 2');
    expect((await audit(board)).live).toContain('receipt-without-row 2');
  });

  it('is fixed by its first seal', async () => {
    await board.append(1);
    await board.changeUser(2);
    await update(board, VERDICTS, 1, 'verdict', 'voter-disabled');
    await update(board, RECEIPTS, 'old-1', 'workflow_id', 'other');
    expect((await audit(board)).names).toEqual([
      'seal-mismatch 1-3',
      'seal-mismatch verdicts 1',
      'seal-mismatch receipts',
    ]);
  });

  it('still stops duplicates after 0.1.0 has renamed its tables', async () => {
    for (const { name, fencedName } of [RECEIPTS, JUDGED]) {
      await board.run(`ALTER TABLE ${name} RENAME TO ${fencedName}`);
    }
    const again = { ...loginEntry('old-1'), workflowId: 'later' };
    expect(await board.writer.append([again, loginEntry('new')])).toEqual([
      'duplicate',
      'written',
    ]);
    expect(await judge(board, [failure('old-2')])).toEqual([]);
    expect(await audit(board)).toMatchObject({
      live: [],
      seals: { earlier_rows: 3 },
    });
  });
});
