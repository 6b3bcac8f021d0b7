// Tries to break the transactions of ledger/immudb/snapshot-reuse.ts.
import { verifyBoard } from '../../audit/index.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { ImmudbLedger } from '../../ledger/immudb/index.ts';
import { Session } from '../../ledger/immudb/session.ts';
import { LedgerError } from '../../ledger/ledger.ts';
import { MESSAGES, SEALS, VERDICTS } from '../../ledger/tables.ts';
import {
  failure,
  judge,
  recordsOf,
  sequentRow,
} from '../audit/sealed-support.ts';
import { activitiesFor, createTestBoard, pinned } from '../audit/support.ts';
import { startLedgerProxy } from '../support/ledger-proxy.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { loginEntry } from '../support/rows.ts';
import { waitUntil, sleep } from '../support/wait.ts';

describeEachLedger('reused snapshots', (context) => {
  const open = [];
  let board, begin;
  beforeEach(async () => {
    board = await createTestBoard(context.ledger);
    begin = jest.spyOn(Session.prototype, 'begin');
  });
  afterEach(() => {
    jest.restoreAllMocks();
    for (const each of open.splice(0)) each.close();
  });

  /** A worker with a connection of its own, once it has a session. */
  async function newWorker(tag, url = context.env.IMMUDB_SERVER_URL) {
    const ledger = new ImmudbLedger({
      url,
      user: 'immudb',
      password: 'immudb',
    });
    open.push(ledger);
    const writer = new BoardWriter({ ledger, name: board.name });
    const ids = [];
    begin.mockClear();
    await waitUntil(async () => {
      ids.push(`${tag} warm ${ids.length}`);
      await writer.append([loginEntry(ids.at(-1))]);
      expect(begin).toHaveBeenCalled();
    });
    return { ledger, writer, ids };
  }

  it("overwrites no seal that came between a worker's reading and its transaction", async () => {
    const [ours, other] = [await newWorker('ours'), await newWorker('other')];
    begin.mockRestore();
    const realBegin = Session.prototype.begin;
    begin = jest.spyOn(Session.prototype, 'begin');
    begin.mockImplementationOnce(async function (options) {
      await judge(other, [failure('in between')]);
      // Any query renews the rows' snapshot, and leaves that of the seals stale.
      await board.ledger.highestRowId(board.name);
      return realBegin.call(this, options);
    });
    expect(await ours.writer.append([loginEntry('last')])).toEqual(['written']);
    expect(await board.ledger.revisedKeys(board.name, SEALS)).toEqual([]);
    expect((await verifyBoard(board, pinned)).findings).toEqual([]);
  });

  it('writes with an ordinary transaction if a reused snapshot always conflicts', async () => {
    const { writer, ids } = await newWorker('ours');
    begin.mockRestore();
    const realBegin = Session.prototype.begin;
    const commit = jest.fn(async (transaction) => {
      await transaction.rollBack();
      throw new LedgerError('conflict', 'tx read conflict');
    });
    jest
      .spyOn(Session.prototype, 'begin')
      .mockImplementation(async function (options) {
        const transaction = await realBegin.call(this, options);
        return { ...transaction, commit: () => commit(transaction) };
      });
    expect(await writer.append([loginEntry('last')])).toEqual(['written']);
    expect(commit).toHaveBeenCalledTimes(1);
    expect(await recordsOf(board, MESSAGES)).toHaveLength(ids.length + 1);
    expect((await verifyBoard(board, pinned)).findings).toEqual([]);
  });

  it('stores each event once beside a second worker, Windmill and checkpoints, with lost replies and kills', async () => {
    const proxy = await startLedgerProxy(context.env.IMMUDB_SERVER_URL);
    open.push(proxy);
    const workers = [await newWorker('a', proxy.url), await newWorker('b')];
    const rounds = Number(process.env.REUSE_ROUNDS ?? 60);
    const persist = (work) => waitUntil(work, 120_000);
    const entryOf = (n) =>
      loginEntry(
        `event ${n}`,
        { userId: `user-${n % 7}` },
        { areaId: `area-${n % 3}` },
      );
    let isOver = false;
    const meanwhile = async (work, ms) => {
      while (!isOver)
        await work().then(
          () => sleep(ms * Math.random()),
          () => sleep(ms),
        );
    };
    const background = [
      meanwhile(() => board.appendAsWindmill(sequentRow('SendTemplate')), 400),
      meanwhile(
        () => activitiesFor(board.ledger).extendCheckpoint(board.name),
        600,
      ),
      meanwhile(() => board.ledger.highestRowId(board.name), 10),
    ];
    // Both get every event and every failure, as after a redelivery.
    async function work(worker) {
      for (let round = 0; round < rounds; round++) {
        if (worker === workers[0] && round % 10 === 5) proxy.repliesToCut = 1;
        if (worker === workers[1] && round % 30 === 20) {
          await context.server.stop('SIGKILL');
          await context.server.start();
        }
        const own = `${workers.indexOf(worker)} ${round}`;
        await persist(() =>
          worker.writer.append([entryOf(round), loginEntry(own)]),
        );
        await persist(() => judge(worker, [failure(`failure ${round}`)]));
      }
    }
    await Promise.all(workers.map(work)).finally(() => (isOver = true));
    await Promise.all(background);

    expect(proxy.repliesCut).toBeGreaterThan(0);
    expect(begin.mock.calls.length).toBeGreaterThan(rounds);
    const rows = await recordsOf(board, MESSAGES);
    const ours = rows.filter((row) => row.statement_kind !== 'SendTemplate');
    const warm = workers.flatMap(({ ids }) => ids);
    expect(ours).toHaveLength(3 * rounds + warm.length);
    expect(
      new Set(ours.map(({ message }) => message.toString('hex'))).size,
    ).toBe(ours.length);
    expect(rows.length).toBeGreaterThan(ours.length);
    expect(await recordsOf(board, VERDICTS)).toHaveLength(rounds);
    // It reads the ledger's history too, so an overwritten row or seal would show.
    expect((await verifyBoard(board, pinned)).findings).toEqual([]);
    for (const columns of MESSAGES.indexes) {
      const found = await board.ledger.query(
        board.name,
        `SELECT id FROM ${MESSAGES.name} USE INDEX ON (${columns.join(', ')})`,
      );
      expect(found.flat().sort((a, b) => a - b)).toEqual(
        rows.map(({ id }) => id),
      );
    }
  });

  it('takes few of the sessions that Sequent needs too, and writes without one', async () => {
    const opening = jest
      .spyOn(Session, 'open')
      .mockRejectedValue(new Error('max sessions reached'));
    const ledger = new ImmudbLedger({
      url: context.env.IMMUDB_SERVER_URL,
      user: 'immudb',
      password: 'immudb',
    });
    open.push(ledger);
    for (let count = 0; count < 9; count++) {
      const own = await createTestBoard(ledger);
      expect([...(await own.append(1)), ...(await own.append(1))]).toEqual([
        'written',
        'written',
      ]);
    }
    expect(opening).toHaveBeenCalledTimes(8);
  });
});
