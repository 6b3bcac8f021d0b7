import { verifyBoard, verifyProof } from '../../audit/index.ts';
import { proveRow } from '../../audit/checkpoints/prove.ts';
import { CHECKPOINTS, latestCheckpoint } from '../../ledger/checkpoints.ts';
import { scanRows } from '../../ledger/rows.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { collect } from '../support/rows.ts';
import { sequentRow } from './sealed-support.ts';
import {
  activitiesFor,
  createTestBoard,
  findingsOf,
  loginRow,
  naiveLeaf,
  naiveRoot,
  otherKey,
  pinned,
  toCsv,
  verifyText,
} from './support.ts';

describeEachLedger('auditing a board', (context) => {
  let board;
  let checkpoint;
  const check = async (options = {}) =>
    findingsOf(await verifyBoard(board, { ...pinned, ...options }));
  const checkExport = async (kept) => {
    const csv = toCsv(await collect(scanRows(board)));
    return findingsOf(await verifyText(csv, { ...pinned, checkpoint: kept }));
  };

  beforeEach(async () => {
    board = await createTestBoard(context.ledger);
    await board.append(5);
    checkpoint = await board.checkpoint();
  });

  it('passes an untouched one, live and as an export', async () => {
    await board.appendAsWindmill(sequentRow('TallyOpen'));
    expect(await verifyBoard(board, { ...pinned, checkpoint })).toMatchObject({
      ok: true,
      row_count: 6,
      checkpoints: [
        { source: 'given', size: 5, matches: true, signature: 'valid' },
        { source: 'board', size: 5, matches: true, signature: 'valid' },
      ],
    });
    expect(await checkExport(checkpoint)).toEqual([]);
  });

  it('passes one that only Windmill wrote, without writing to it', async () => {
    board = await createTestBoard(context.ledger);
    await board.appendAsWindmill(loginRow(1), loginRow(2));
    const tables = await board.ledger.listTables(board.name);
    expect(await check()).toEqual([]);
    expect(await latestCheckpoint(board)).toBeUndefined();
    expect(await board.ledger.listTables(board.name)).toEqual(tables);
    expect((await board.checkpoint()).size).toBe(2);
  });

  it('raises no alarm when rows and checkpoints arrive between any two reads', async () => {
    const ledger = Object.create(board.ledger);
    ledger.query = async (...request) => {
      await board.append(1);
      await board.checkpoint();
      return board.ledger.query(...request);
    };
    const report = await verifyBoard({ ledger, name: board.name }, pinned);
    expect(report.findings).toEqual([]);
    expect((await latestCheckpoint(board)).size).toBeGreaterThan(
      report.row_count,
    );
  });

  it('catches an UPDATE of a column', async () => {
    await board.run(`UPDATE ${MESSAGES.name} SET area_id = 'x' WHERE id = 2`);
    expect(await check()).toEqual([
      'column-mismatch 2',
      'seal-mismatch 2',
      'revised 2',
    ]);
  });

  it('catches an UPDATE that keeps both signatures valid', async () => {
    await board.changeUser(3);
    expect(await check()).toEqual([
      'seal-mismatch 3',
      'revised 3',
      'checkpoint-mismatch',
      'checkpoint-mismatch 3',
    ]);
    expect(await checkExport(checkpoint)).toEqual(['checkpoint-mismatch']);
  });

  it('catches a message set to NULL', async () => {
    await board.run(`UPDATE ${MESSAGES.name} SET message = NULL WHERE id = 2`);
    expect(await check()).toContain('undecodable 2');
  });

  it('catches a DELETE', async () => {
    await board.remove('id = 2');
    expect(await check()).toEqual([
      'deleted 2',
      'missing 2',
      'checkpoint-mismatch',
    ]);
  });

  it('catches a cut tail', async () => {
    await board.remove('id > 3');
    expect(await check()).toEqual([
      'deleted 4-5',
      'missing 4-5',
      'truncated 4-5',
    ]);
    expect(await checkExport(checkpoint)).toEqual(['truncated 4-5']);
  });

  it('catches a row that another key forged', async () => {
    await board.appendAsWindmill(loginRow(6, {}, { boardKey: otherKey }));
    expect(await check()).toEqual(['system-signature 6', 'unsealed 6']);
    expect(await check({ publicKeys: [] })).toEqual([
      'unsealed 6',
      'second-board-key 6',
    ]);
  });

  it('catches a table that was dropped and filled again', async () => {
    await board.run(`DROP TABLE ${MESSAGES.name}`);
    await board.ledger.createBoard(board.name);
    await board.appendAsWindmill(loginRow(1), loginRow(2));
    expect(await check()).toEqual(['missing 3-5', 'truncated 3-5']);
    await expect(board.checkpoint()).rejects.toThrow(/ends at row 2/);
  });

  it('ends on a row with a huge id', async () => {
    const id = 10 ** 14;
    const rows = [loginRow(id)];
    await board.ledger.commit(board.name, [{ table: MESSAGES, rows }]);
    expect(await check()).toEqual([`unsealed ${id}`, `missing 6-${id - 1}`]);
    await expect(board.checkpoint()).rejects.toThrow(/ids jump/);
  });

  it("refuses another board's checkpoint", async () => {
    board = await createTestBoard(context.ledger);
    await expect(check({ checkpoint })).rejects.toThrow(/belongs to/);
  });

  describe('checkpoints', () => {
    it('cover and prove more rows than a query returns', async () => {
      await board.append(2600);
      const latest = await board.checkpoint();
      const rows = await collect(scanRows(board));
      expect(latest.root).toEqual(naiveRoot(rows.map(naiveLeaf)));
      expect(await check({ checkpoint })).toEqual([]);
      for (const id of [1, 5, 6, 1005, 1006, 2048, 2049, 2605]) {
        const proof = await proveRow(board, id, latest);
        expect((await verifyProof(proof, pinned)).proven_row.id).toBe(id);
      }
      const earlier = await proveRow(board, 4, checkpoint);
      expect((await verifyProof(earlier, { checkpoint })).ok).toBe(true);
    });

    it('never forgive a change to a covered row', async () => {
      await board.changeUser(3);
      await board.append(2);
      const later = await board.checkpoint();
      expect(later.size).toBe(7);
      expect(await checkExport(later)).toEqual(['checkpoint-mismatch']);
      expect(await proveRow(board, 3, later)).toBeUndefined();
      expect(await proveRow(board, 4, later)).toMatchObject({ index: 3 });
    });

    it('do not forgive it when the checkpoints are deleted too', async () => {
      const running = activitiesFor(board.ledger);
      await running.extendCheckpoint(board.name);
      await board.changeUser(3);
      await board.run(`DELETE FROM ${CHECKPOINTS.name} WHERE first_row = 1`);
      await expect(running.extendCheckpoint(board.name)).rejects.toThrow(
        /checkpoint for 5 rows was deleted/,
      );
      const afterRestart = await board.checkpoint();
      expect(await checkExport(afterRestart)).toEqual(['checkpoint-mismatch']);
    });

    it('go on past a row that was deleted before it was covered', async () => {
      await board.append(3);
      await board.remove('id = 7');
      expect(await checkExport(await board.checkpoint())).toEqual([
        'missing 7',
      ]);
    });

    it.each([
      ['leaves = @value', Buffer.alloc(5 * 32), /hashes .* were changed/],
      ['last_row = @value', 4, /hashes .* were changed/],
      ['note = @value', 'gone', /not signed/],
    ])('stop after SET %s', async (assignment, value, reason) => {
      await board.run(
        `UPDATE ${CHECKPOINTS.name} SET ${assignment} WHERE first_row = 1`,
        { value },
      );
      await board.append(1);
      await expect(board.checkpoint()).rejects.toMatchObject({
        message: expect.stringMatching(reason),
        nonRetryable: true,
      });
    });

    it('form one chain when two workers race', async () => {
      await board.append(3);
      await Promise.all([board.checkpoint(), board.checkpoint()]);
      const sql = `SELECT first_row, last_row FROM ${CHECKPOINTS.name}`;
      expect(await board.ledger.query(board.name, sql)).toEqual([
        [1, 5],
        [6, 8],
      ]);
    });

    it("are due only on this deployment's boards with new rows", async () => {
      const create = (prefix) => createTestBoard(context.ledger, prefix);
      const [busy, idle, foreign] = [
        await create('dueslugtenant'),
        await create('dueslugtenant'),
        await create('dueslug2tenant'),
      ];
      await create('dueslugtenant');
      for (const each of [busy, idle, foreign]) await each.append(1);
      await idle.checkpoint();
      const activities = activitiesFor(board.ledger, { slug: 'Due-Slug' });
      expect(await activities.listBoardsToCheckpoint()).toEqual([busy.name]);
      await activities.extendCheckpoint(busy.name);
      expect(await activities.listBoardsToCheckpoint()).toEqual([]);
    });

    it('take a bounded step, and need a key', async () => {
      await board.append(3);
      const step = (overrides) =>
        activitiesFor(board.ledger, overrides).extendCheckpoint(board.name);
      await expect(step({ keyFor: async () => undefined })).rejects.toThrow(
        /no signing key/,
      );
      expect(await step({ rowsPerCall: 2 })).toEqual({ size: 7, behind: true });
      expect(await step({ rowsPerCall: 2 })).toEqual({
        size: 8,
        behind: false,
      });
    });
  });
});
