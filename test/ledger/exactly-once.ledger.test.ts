import * as fc from 'fast-check';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { openIndexes } from '../../ledger/indexes/index.ts';
import { FingerprintTable } from '../../ledger/indexes/fingerprint-table.ts';
import { LedgerError } from '../../ledger/ledger.ts';
import { scanRows } from '../../ledger/rows.ts';
import { MESSAGES, SEALS, VERDICTS } from '../../ledger/tables.ts';
import { insertVerdicts, scanVerdicts } from '../../ledger/verdicts.ts';
import { failure, insert, recordsOf } from '../audit/sealed-support.ts';
import { createTestBoard } from '../audit/support.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { boardKey, collect, loginEntry } from '../support/rows.ts';

const later = (id) => ({ ...loginEntry(id), workflowId: 'later' });
const judge = (writer, ...attempt) =>
  insertVerdicts(writer, boardKey, [attempt], () => undefined);
const range = (count) => Array.from({ length: count }, (_, n) => `${n}`);

it('never loses a key from the table of fingerprints, however they collide', async () => {
  const keys = fc.array(fc.nat(300).map(String), {
    maxLength: 600,
    size: 'max',
  });
  await fc.assert(
    fc.property(
      keys,
      fc.constantFrom(1, 7, 2 ** 32 - 1, 2 ** 40 - 1),
      (added, top) => {
        const table = new FingerprintTable((key) =>
          Math.max(0, top - (key % 50)),
        );
        added.forEach((key, index) => table.add(key, index + 1));
        return added.every((key, index) => table.get(key).includes(index + 1));
      },
    ),
    { numRuns: 40 },
  );
});

describeEachLedger('exactly once, without a key for each event', (context) => {
  let board;
  const rowCount = async (of = board) => (await collect(scanRows(of))).length;
  const newWriter = (options, on = board) =>
    new BoardWriter(on, { indexes: openIndexes(on, options) });
  beforeEach(async () => {
    board = await createTestBoard(context.ledger);
  });

  it('knows an event of any age after a restart, and reports its reading', async () => {
    for (const id of range(110)) await board.writer.append([loginEntry(id)]);
    const reports = [];
    const restarted = newWriter({ onProgress: (each) => reports.push(each) });
    const reused = { ...later('55'), digest: 'other' };
    expect(
      await restarted.append([later('0'), reused, later('109'), later('new')]),
    ).toEqual(['duplicate', 'id-reused', 'duplicate', 'written']);
    expect(reports.map(({ done, total }) => `${done}/${total}`)).toEqual([
      '50/111',
      '100/111',
      '111/111',
    ]);
    expect(await rowCount()).toBe(111);
  });

  it('stores and judges each event once among three workers', async () => {
    const ids = range(12);
    const orders = [ids, ids.toReversed(), ids.toSorted()];
    const outcomes = await Promise.all(
      orders.map(async (order, worker) => {
        const writer = newWriter();
        const entries = order.map((id) => ({
          ...loginEntry(id),
          workflowId: `w${worker}`,
        }));
        const found = [];
        while (entries.length > 0) {
          const some = entries.splice(0, 2);
          found.push(...(await writer.append(some)));
          await judge(writer, failure(some[0].id));
          await judge(writer, failure(some[1].id));
        }
        return found;
      }),
    );
    expect(outcomes.flat().filter((each) => each === 'written')).toHaveLength(
      12,
    );
    expect(await rowCount()).toBe(12);
    const verdicts = await collect(scanVerdicts(board));
    expect(verdicts.map((each) => each.first_event).sort()).toEqual(
      ids.toSorted(),
    );
  });

  /** A writer whose commits go through `commit`, which gets the real one. */
  function writerWith(commit) {
    const ledger = Object.create(board.ledger);
    ledger.commit = (name, inserts) =>
      inserts.some(({ table }) => [MESSAGES, VERDICTS].includes(table))
        ? commit(() => board.ledger.commit(name, inserts))
        : board.ledger.commit(name, inserts);
    return new BoardWriter({ ...board, ledger });
  }

  it('fails its commit if a rival stores the event after it has looked', async () => {
    const rivals = [];
    const writer = writerWith(async (commit) => {
      await rivals.shift()?.();
      return commit();
    });
    // The second transaction follows the first without asking the ledger.
    rivals.push(undefined, () => board.writer.append([later('1100')]));
    const outcomes = await writer.append(
      range(1101).map((id) => loginEntry(id)),
    );
    expect(outcomes.at(-1)).toBe('duplicate');
    expect(await rowCount()).toBe(1101);

    rivals.push(() => judge(board.writer, failure('7')));
    expect(await judge(writer, failure('7'))).toEqual([]);
  });

  it('finds its own commit after the reply was lost', async () => {
    const writer = writerWith(async (commit) => {
      await commit();
      throw new LedgerError('unavailable', 'no reply');
    });
    await expect(writer.append([loginEntry('a')])).rejects.toThrow('no reply');
    expect(await writer.append([loginEntry('a')])).toEqual(['written']);
    expect(await rowCount()).toBe(1);
  });

  it('drops no event whose fingerprint is that of another', async () => {
    const writer = newWriter({ fingerprinter: () => 1 });
    for (const id of range(3)) {
      expect(await writer.append([loginEntry(id)])).toEqual(['written']);
      expect(await judge(writer, failure(id))).toHaveLength(1);
    }
    expect(await writer.append([later('1')])).toEqual(['duplicate']);
    expect(await rowCount()).toBe(3);
  });

  it.each([1, 2, 3])(
    'goes by a restored ledger, to which another worker has added %i events',
    async (added) => {
      const backup = await createTestBoard(context.ledger);
      let name = board.name;
      const ledger = new Proxy(board.ledger, {
        get: (real, method) =>
          real[method] && ((_, ...args) => real[method](name, ...args)),
      });
      const running = new BoardWriter({ ...board, ledger });
      await running.append([loginEntry('kept')]);
      await backup.writer.checkReady();
      for (const table of [SEALS, MESSAGES]) {
        await insert(backup, table, ...(await recordsOf(board, table)));
      }
      for (const id of ['lost', 'lost too'])
        await running.append([loginEntry(id)]);

      name = backup.name;
      for (const id of range(added))
        await backup.writer.append([loginEntry(id)]);
      await judge(running, failure('kept'));
      expect(await running.append(['kept', '0', 'lost'].map(later))).toEqual([
        'duplicate',
        'duplicate',
        'written',
      ]);
      expect(await rowCount(backup)).toBe(added + 2);
    },
  );

  it('goes on after a seal that is no seal, with an id past 32 bits', async () => {
    await board.append(1);
    const junk = { record: Buffer.from('junk'), signature: Buffer.alloc(64) };
    await insert(board, SEALS, { id: 2 ** 40, last_row: 0, ...junk });
    await board.writer.append([loginEntry('after')]);
    expect(await newWriter().append([later('1'), later('after')])).toEqual([
      'duplicate',
      'duplicate',
    ]);
  });
});
