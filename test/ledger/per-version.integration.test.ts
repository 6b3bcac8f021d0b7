import { BoardIndex } from '../../board-index/board-index.ts';
import { PRIVATE_INDEX } from '../../board-index/database.ts';
import { Catalogue } from '../../clients/catalogue.ts';
import { shareIndexes } from '../../ledger/indexes/index.ts';
import { PerVersion } from '../../ledger/per-version.ts';
import { VerdictCheck } from '../../operations/reconcile/verdicts.ts';
import { sequentRow } from '../audit/sealed-support.ts';
import { activitiesFor, createTestBoard } from '../audit/support.ts';
import { describeEachLedger } from '../support/ledgers.ts';

it('asks an unchanged board no more, and keeps no answer of a later version for one that is restored', async () => {
  let version = 'backup';
  const ledger = { version: async () => version };
  const cache = new PerVersion();
  const read = jest.fn(async () => version);
  const ask = (listed, how = read) =>
    cache.ask({ ledger, name: 'b', version: listed }, how);

  await ask('backup');
  // The board grows between its listing and the reading, and is then restored.
  expect(await ask('backup', async () => (version = 'later'))).toBe('later');
  version = 'backup';
  expect(await ask('backup')).toBe('backup');

  read.mockClear();
  await ask('backup');
  expect(read).not.toHaveBeenCalled();
  version = 'later';
  expect(await ask('later')).toBe('later');
  for (const attempt of [1, 2, 3])
    expect(await ask(undefined, async () => attempt)).toBe(attempt);
});

describeEachLedger('an idle board', (context) => {
  it("costs no query, and Sequent's own next row is still indexed and gets its checkpoint", async () => {
    const { ledger } = context;
    const board = await createTestBoard(ledger);
    await board.append(2);
    await board.checkpoint();
    const lookups = { slug: 'my-slug' };
    const catalogue = new Catalogue(ledger, lookups);
    const indexesFor = shareIndexes(ledger);
    const verdicts = new VerdictCheck({
      ledger,
      indexesFor,
      lookups,
      catalogue,
    });
    const listBoards = async () => (await catalogue.list()).boards;
    const { listBoardsToCheckpoint } = activitiesFor(ledger, { listBoards });
    const index = new BoardIndex(board, PRIVATE_INDEX);
    const boards = {};
    async function poll() {
      await index.readToEnd();
      await verdicts.run({ at: 0, patienceMs: 0, boards }, Infinity);
      const due = await listBoardsToCheckpoint();
      return [index.progress().rowsRead, boards[board.name].readUpTo, due];
    }

    await poll().then(poll);
    const query = jest.spyOn(ledger, 'query');
    expect(await poll()).toEqual([2, 2, []]);
    expect(query).not.toHaveBeenCalled();
    await board.appendAsWindmill(sequentRow('SendTemplate'));
    expect(await poll()).toEqual([3, 3, [board.name]]);
    index.close();
  });

  it('is asked for its version once by an index and its catalogue, until it changes', async () => {
    const { ledger } = context;
    const board = await createTestBoard(ledger);
    await board.append(2);
    const catalogue = new Catalogue(ledger, { slug: 'my-slug' });
    const index = new BoardIndex(board, PRIVATE_INDEX);
    async function poll() {
      await index.readToEnd();
      const seen = new Map([[board.name, index.progress().restsAt]]);
      const { boards } = await catalogue.list(seen);
      return boards.find(({ name }) => name === board.name).version;
    }

    const before = await poll().then(poll);
    const version = jest.spyOn(ledger, 'version');
    expect(await poll()).toBe(before);
    expect(
      version.mock.calls.filter(([name]) => name === board.name),
    ).toHaveLength(1);
    await board.append(1);
    expect(await poll()).toBe(await ledger.version(board.name));
    index.close();
  });
});
