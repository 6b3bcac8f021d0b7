import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { MESSAGES } from '../../ledger/tables.ts';
import { readActivity } from '../../board-index/activity.ts';
import { BoardIndex } from '../../board-index/board-index.ts';
import { DAY_MS, HOUR_MS } from '../../board-index/counts.ts';
import { readHistory } from '../../board-index/history.ts';
import { findVoters } from '../../board-index/find-voters.ts';
import { findVoter } from '../../board-index/voters.ts';
import { scratchDirectory } from '../support/cli.ts';
import { certificateOf } from '../support/events.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { loginEntry } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';
import { createBoard, START } from '../web/board.ts';

const directory = scratchDirectory();
const ana = { certificate: certificateOf('Ana Peña - IDCES02345678Z') };
const account = { userId: 'f00d-1234', username: 'apena' };

describeEachLedger('the index', (context) => {
  let board, path, opened;
  beforeEach(async () => {
    board = await createBoard(context.ledger);
    path = join(directory.path, board.name);
    opened = [];
  });
  afterEach(() => opened.forEach((index) => index.close()));

  async function caughtUp(index = new BoardIndex(board, path)) {
    opened.push(index);
    await waitUntil(async () =>
      expect(await index.refresh()).toMatchObject({ isCurrent: true }),
    );
    return index;
  }
  const outcomes = (index, text) =>
    index.query((database) =>
      findVoters(database, text).found.map(({ voter }) =>
        readHistory(database, voter, 100)
          .reverse()
          .map(({ outcome, rows }) => [
            outcome,
            ...rows.map(({ row_id }) => row_id),
          ]),
      ),
    );

  it("joins a voter's certificate and password attempts, in order", async () => {
    await board.fail(['user_not_found', 'access_denied'], ana);
    await board.fail(['invalid_user_credentials'], account);
    await board.login({ ...ana, ...account });
    await board.login({ ...account, type: 'LOGOUT' });
    await board.login({ certificate: certificateOf('Eva Soto') });
    const index = await caughtUp();
    for (const text of [
      'PENA ana',
      'peñ',
      '02.345.678-z',
      '2345678Z',
      '02 345 678',
      'apena',
      account.userId,
      ana.certificate.subjectDn,
    ]) {
      expect(outcomes(index, text)).toEqual([
        [
          ['voter-not-registered', 1, 2],
          ['wrong-password', 3],
          ['logged-in', 4],
        ],
      ]);
    }
  });

  it('keeps apart one DN under two CAs, and names nobody "none"', async () => {
    await board.login({ certificate: certificateOf('Ana', 'One') });
    await board.login({ certificate: certificateOf('Ana', 'Two') });
    const certificate = { subjectDn: 'none', issuerCn: 'none' };
    await board.fail(['access_denied'], { certificate });
    const index = await caughtUp();
    expect(outcomes(index, 'ana')).toHaveLength(2);
    expect(outcomes(index, 'none')).toEqual([]);
    expect(outcomes(index, 'unknown')).toEqual([]);
  });

  it('finds a surname that is stored as hex, and takes any query as text', async () => {
    const subjectDn = `2.5.4.4=#0c05${Buffer.from('Sáez').toString('hex')}`;
    await board.login({ certificate: { subjectDn, issuerCn: 'CA' } });
    const index = await caughtUp();
    expect(outcomes(index, 'saez')).toHaveLength(1);
    expect(outcomes(index, subjectDn)).toHaveLength(1);
    expect(
      index.query((each) => findVoters(each, `x" OR "saez`)).found,
    ).toMatchObject([{ missed: ['x', 'or'] }]);
    await fc.assert(
      fc.property(fc.string({ unit: 'binary' }), (text) => {
        expect(
          index.query((each) => findVoters(each, `${text} nobody`)).areExact,
        ).toBe(false);
      }),
      { seed: 1 },
    );
  });

  it('replaces lone verdicts with the pair that follows', async () => {
    const cause = board.event({ error: 'user_not_found', ...ana });
    const denial = board.event({ error: 'access_denied', ...ana });
    await board.judge(denial);
    const index = await caughtUp();
    expect(outcomes(index, 'ana')).toEqual([[['chain-not-trusted']]]);

    await board.write(cause, denial);
    await caughtUp(index);
    expect(outcomes(index, 'ana')).toEqual([
      [
        ['no-verdict', 1],
        ['chain-not-trusted', 2],
      ],
    ]);

    await board.judge(cause, denial);
    await caughtUp(index);
    expect(outcomes(index, 'ana')).toEqual([[['voter-not-registered', 1, 2]]]);
    expect(index.query(readActivity)).toMatchObject({
      failures: 1,
      byVerdict: [{ name: 'voter-not-registered', total: 1 }],
      byCa: [{ name: 'Example CA', total: 1 }],
    });
  });

  it("counts Windmill's failures, and passes over a broken row", async () => {
    const [row] = loginEntry('x', {
      type: 'LOGIN_ERROR',
      body: 'expired_code',
    }).rows;
    const rows = [
      { ...row, id: 1 },
      { ...row, id: 2, message: Buffer.from('junk') },
    ];
    await context.ledger.commit(board.name, [{ table: MESSAGES, rows }]);
    expect((await caughtUp()).query(readActivity).byVerdict).toEqual([
      { name: 'no-verdict', total: 1 },
    ]);
  });

  it('counts each login once, over many slices and with two readers', async () => {
    const events = Array.from({ length: 1100 }, (_, hour) =>
      board.event({ at: START + hour * HOUR_MS }),
    );
    await board.write(...events);
    const [index] = await Promise.all([caughtUp(), caughtUp()]);
    const whole = index.query(readActivity);
    expect(whole).toMatchObject({ logins: 1100, barMs: DAY_MS });
    expect(Math.max(...whole.bars.map(({ logins }) => logins))).toBe(24);
    const now = START + 100.5 * HOUR_MS;
    const lastDay = index.query((each) => readActivity(each, DAY_MS, now));
    expect(lastDay.logins).toBe(24);
  });

  it('starts afresh on a replaced ledger, where old links find nobody', async () => {
    await board.login(ana);
    const before = await caughtUp();
    const { handle } = before.query((each) => findVoters(each, 'ana')).found[0]
      .voter;
    expect(before.query((each) => findVoter(each, handle))).toBeDefined();

    board = await createBoard(context.ledger);
    await board.login({ username: 'eva' });
    await board.login({ username: 'eva' });
    const after = await caughtUp();
    expect(outcomes(after, 'ana')).toEqual([]);
    expect(outcomes(after, 'eva')[0]).toHaveLength(2);
    expect(after.query((each) => findVoter(each, handle))).toBeUndefined();
  });

  it.each([
    ['damaged', () => writeFileSync(path, 'not a database'.repeat(99))],
    [
      'of another version',
      () => new Database(path).exec('PRAGMA user_version = 99').close(),
    ],
  ])('replaces a file that is %s with a private one', async (_, spoil) => {
    await board.login(ana);
    spoil();
    expect(outcomes(await caughtUp(), 'ana')).toHaveLength(1);
    for (const file of [path, `${path}-wal`]) {
      expect(statSync(file).mode & 0o777).toBe(0o600);
    }
  });
});
