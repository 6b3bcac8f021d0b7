import { BoardWriter } from '../../ledger/board-writer.ts';
import { openLedger } from '../../ledger/open.ts';
import { receiptsOfRows } from '../../ledger/receipts.ts';
import { newestDialect, scanRows } from '../../ledger/rows.ts';
import { Catalogue } from '../../clients/catalogue.ts';
import { FORMAT, MESSAGES } from '../../ledger/tables.ts';
import { eventIdsOf } from '../../ledger/indexes/judged-events.ts';
import { insertVerdicts, scanVerdicts } from '../../ledger/verdicts.ts';
import { readLedgerSettings } from '../../settings/connections.ts';
import { readSettings } from '../../settings/reader.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { describeEachLedger, newBoardName } from '../support/ledgers.ts';
import { boardKey, collect, loginEntry, rowOfVector } from '../support/rows.ts';

const numbered = (count, prefix = 'e') =>
  Array.from({ length: count }, (_, index) => loginEntry(`${prefix}${index}`));

describeEachLedger('the ledger contract', (context) => {
  let board;
  let writer;
  const rows = () => collect(scanRows(board));
  /** As Windmill writes: no id and no receipt. */
  const writeAsWindmill = (...some) => {
    const { id, ...columns } = MESSAGES.columns;
    expect(id).toContain('AUTO_INCREMENT');
    return board.ledger.commit(board.name, [
      { table: { ...MESSAGES, columns }, rows: some },
    ]);
  };

  beforeEach(async () => {
    board = { ledger: context.ledger, name: newBoardName() };
    await board.ledger.createBoard(board.name);
    writer = new BoardWriter(board, { requiredDialect: '2026' });
  });

  it('returns every column of every vector unchanged', async () => {
    const given = [...vectors.queue.flatMap((q) => q.rows), ...vectors.variants]
      .map(rowOfVector)
      .concat({
        ...loginEntry('zero').rows[0],
        created: 0,
        username: "'; --\0",
      });
    await writer.append(
      given.map((row, index) => ({ ...loginEntry(`v${index}`), rows: [row] })),
    );
    expect(await rows()).toEqual(
      given.map((row, index) => ({ id: index + 1, ...row })),
    );
  });

  it('stores an id once, and tells why it did not again', async () => {
    const first = loginEntry('a');
    await writer.append([first]);
    const outcomes = await writer.append([
      first,
      { ...first, workflowId: 'workflow-2' },
      { ...first, digest: 'another' },
      { ...first, id: 'same-text-new-id' },
    ]);
    expect(outcomes).toEqual(['written', 'duplicate', 'id-reused', 'written']);
    expect(await rows()).toHaveLength(2);
  });

  it('keeps order past the limits of a transaction and a query', async () => {
    const entries = numbered(2600);
    entries[510] = loginEntry('two-rows', { body: 'communications hello' });
    await writer.append(entries);
    expect((await rows()).map((row) => row.message.toString('hex'))).toEqual(
      entries.flatMap((e) => e.rows.map((row) => row.message.toString('hex'))),
    );
    const byRow = await receiptsOfRows(board, 512, 2601);
    expect(byRow.get(512).event_id).toBe('two-rows');
    expect(byRow.get(2601).event_id).toBe('e2599');
    expect(byRow.size).toBe(2090);
  });

  it('stores each event once when processes race', async () => {
    const other = await openLedger(
      readSettings(context.env, readLedgerSettings),
    );
    const rival = new BoardWriter({ ...board, ledger: other });
    await Promise.all(
      [writer, rival].map(async (each, index) => {
        for (const entry of numbered(10, 'shared')) {
          await each.append([entry, loginEntry(`${entry.id}-${index}`)]);
        }
      }),
    ).finally(() => other.close());
    expect((await rows()).map(({ id }) => id)).toEqual(
      Array.from({ length: 30 }, (_, index) => index + 1),
    );
  });

  it('shares the ids with Windmill', async () => {
    await writer.append([loginEntry('a')]);
    await writeAsWindmill(loginEntry('windmill').rows[0]);
    await writer.append([loginEntry('b')]);
    expect([...(await receiptsOfRows(board, 1, 3)).keys()]).toEqual([1, 3]);
  });

  it('commits nothing if one value is too long', async () => {
    const good = loginEntry('a').rows[0];
    await expect(
      writeAsWindmill(good, { ...good, user_id: 'é'.repeat(21) }),
    ).rejects.toMatchObject({ code: 'failed' });
    expect(await rows()).toEqual([]);
  });

  it('reports revised rows, and never reuses a deleted id', async () => {
    await writer.append(numbered(4));
    const run = (sql) => board.ledger.execute(board.name, sql);
    await run(`UPDATE ${MESSAGES.name} SET username = 'x' WHERE id = 2`);
    await run(`DELETE FROM ${MESSAGES.name} WHERE id = 4`);
    await writer.append([loginEntry('next')]);
    expect((await rows()).map(({ id }) => id)).toEqual([1, 2, 3, 5]);
    expect(await board.ledger.revisedRowIds(board.name, 0, 5)).toEqual([2, 4]);
  });

  it('waits for a missing board, and never creates one', async () => {
    const name = newBoardName();
    const early = new BoardWriter({ ...board, name });
    await expect(early.append([loginEntry('a')])).rejects.toMatchObject({
      code: 'board-missing',
    });
    const listed = async () =>
      (await new Catalogue(board.ledger).list()).boards.map((b) => b.name);
    expect(await listed()).not.toContain(name);
    await board.ledger.createBoard(name);
    expect(await early.append([loginEntry('a')])).toEqual(['written']);
    expect(await listed()).toContain(name);
  });

  it('refuses a board in the other dialect, unless allowed', async () => {
    const castVote = rowOfVector(vectors.variants[0]);
    const old = loginEntry('old', {}, { dialect: '9.2' }).rows[0];
    await writeAsWindmill(old, ...Array(50).fill(castVote));
    await expect(writer.append([loginEntry('a')])).rejects.toThrow(
      /dialect 9\.2\. Set ELECTORAL_LOG_DIALECT=9\.2.*UPGRADED_BOARDS/,
    );
    await new BoardWriter(board).append([loginEntry('a')]);
    expect(await newestDialect(board)).toBe('2026');
    expect(await writer.append([loginEntry('b')])).toEqual(['written']);
  });

  it('refuses a board in a later format', async () => {
    await writer.checkReady();
    await board.ledger.commit(board.name, [
      { table: FORMAT, rows: [{ version: 3 }] },
    ]);
    await expect(new BoardWriter(board).checkReady()).rejects.toMatchObject({
      code: 'newer-format',
    });
  });

  describe('verdicts', () => {
    const cause = { id: 'c', at: 1, error: 'user_not_found' };
    const denial = { id: 'd', at: 2, error: 'access_denied' };
    const store = (...attempts) =>
      insertVerdicts(writer, boardKey, attempts, () => undefined);
    const stored = async () =>
      (await collect(scanVerdicts(board))).map((verdict) => [
        verdict.verdict,
        ...eventIdsOf(verdict),
      ]);

    it('has none on a board that only Windmill wrote', async () => {
      expect(await stored()).toEqual([]);
    });

    it.each([
      [
        'the pair twice',
        [
          [cause, denial],
          [cause, denial],
        ],
      ],
      ['the pair, then a stray half', [[cause, denial], [denial], [cause]]],
      ['a lone denial, then its pair', [[denial], [cause, denial]]],
      ['both alone, then the pair', [[cause], [denial], [cause, denial]]],
    ])('gives one verdict for %s', async (_, attempts) => {
      for (const attempt of [...attempts, ...attempts]) await store(attempt);
      expect(await stored()).toEqual([['voter-not-registered', 'c', 'd']]);
    });

    it('judges an event alone if its partner is taken', async () => {
      await store([cause, denial]);
      await store([cause, { ...denial, id: 'later' }]);
      expect((await stored())[1]).toEqual(['chain-not-trusted', 'later']);
    });
  });
});
