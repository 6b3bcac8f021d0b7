import { join } from 'node:path';
import { verifyBoard } from '../../audit/index.ts';
import { scanFailedAttempts } from '../../ledger/attempts.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { insertCauses } from '../../ledger/causes.ts';
import { scan } from '../../ledger/select.ts';
import { CAUSES } from '../../ledger/tables.ts';
import { insertVerdicts } from '../../ledger/verdicts.ts';
import { BoardIndex } from '../../board-index/board-index.ts';
import { readHistory } from '../../board-index/history.ts';
import { findVoters } from '../../board-index/find-voters.ts';
import { scratchDirectory } from '../support/cli.ts';
import { certificateOf } from '../support/events.ts';
import { describeEachLedger, newBoardName } from '../support/ledgers.ts';
import { boardKey, collect } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';

const NOON = Date.parse('2026-06-15T12:00:00Z');
const directory = scratchDirectory();

const denial = (name, after = 0, more = {}) => ({
  id: `${name}-${after}`,
  at: NOON + after,
  error: 'access_denied',
  certificate: name && certificateOf(name),
  ...more,
});
const logged = (name, after = 0, more = {}) => ({
  log_id: `${name}-${after}`,
  time_ms: NOON + after,
  verdict: 'chain-not-trusted',
  certainty: 'certain',
  cause: 'expired',
  detail: 'expired on 1 January 2026',
  error_code: 'access_denied',
  subject_dn: certificateOf(name).subjectDn,
  issuer_cn: 'Example CA',
  user_id: null,
  username: null,
  ...more,
});

describeEachLedger("the causes from Keycloak's log", (context) => {
  async function open() {
    const board = { ledger: context.ledger, name: newBoardName() };
    await board.ledger.createBoard(board.name);
    const writer = new BoardWriter(board);
    return {
      board,
      judge: (...attempts) =>
        insertVerdicts(writer, boardKey, attempts, () => undefined),
      store: (causes, by = writer) => insertCauses(by, boardKey, causes),
      attempts: () => collect(scanFailedAttempts(board)),
    };
  }

  /** What the help desk shows for a voter. */
  async function shown(board, name) {
    const index = new BoardIndex(board, join(directory.path, board.name));
    await waitUntil(async () =>
      expect((await index.refresh()).isCurrent).toBe(true),
    );
    const found = index.query((database) =>
      findVoters(database, name).found.flatMap(({ voter }) =>
        readHistory(database, voter, 9).reverse(),
      ),
    );
    index.close();
    return found.map(({ conclusion }) => conclusion);
  }

  it('are stored once, by two writers, and past a page of one millisecond', async () => {
    const { board, store } = await open();
    const batch = (from) =>
      Array.from({ length: 700 }, (_, n) => logged(`V${from + n}`));
    await store([...batch(0), logged('V0')]);
    const other = new BoardWriter(board);
    await Promise.all([store(batch(700)), store(batch(700), other)]);
    expect(await store(batch(1400), other)).toBe(700);
    // A reading that starts inside a failure gives it a later time.
    const again = batch(1400).map((each) => ({ ...each, time_ms: NOON + 900 }));
    expect(await store(again)).toBe(0);
    const stored = await collect(scan(board, CAUSES, 0));
    expect(new Set(stored.map(({ log_id }) => log_id)).size).toBe(2100);
    expect(stored).toHaveLength(2100);
  });

  it('are sealed, so that a changed one is found', async () => {
    const { board, store } = await open();
    await store([logged('Ana')]);
    expect((await verifyBoard(board)).findings).toEqual([]);
    await board.ledger.execute(
      board.name,
      `UPDATE ${CAUSES.name} SET cause = 'revoked' WHERE id = 1`,
    );
    expect((await verifyBoard(board)).ok).toBe(false);
  });

  it('join their attempts, whichever came first', async () => {
    const { board, judge, store, attempts } = await open();
    await store([logged('Ana', -30)]);
    await judge([denial('Ana')], [denial('Bea')], [denial('Cruz')]);
    await store([logged('Bea', -30, { cause: 'revoked', detail: null })]);
    const expected = [
      {
        cause: 'expired',
        certainty: 'certain',
        detail: 'expired on 1 January 2026',
        next_step_by: 'voter',
      },
      { cause: 'revoked', certainty: 'certain', detail: null },
      { cause: null, certainty: 'likely' },
    ];
    expect(await attempts()).toMatchObject(expected);
    for (const [index, name] of ['Ana', 'Bea', 'Cruz'].entries()) {
      expect(await shown(board, name)).toMatchObject([expected[index]]);
    }
  });

  it.each([
    [
      'two different causes fit',
      [denial('Ana')],
      [logged('Ana', -500), logged('Ana', 500, { cause: 'revoked' })],
    ],
    ['it is too far away', [denial('Ana')], [logged('Ana', 5001)]],
    [
      "it is another CA's voter",
      [denial('Ana')],
      [logged('Ana', 0, { issuer_cn: 'Other' })],
    ],
    [
      'the names differ only in an accent',
      [denial('Ana Peña')],
      [logged('Ana Peça')],
    ],
    [
      'the errors differ',
      [denial('Ana')],
      [logged('Ana', 0, { error_code: 'invalid_user_credentials' })],
    ],
  ])('join nothing where %s', async (_, failures, causes) => {
    const { board, judge, store, attempts } = await open();
    await judge(...failures.map((failure) => [failure]));
    await store(causes);
    const all = [...(await attempts()), ...(await shown(board, 'Ana'))];
    expect(all.length).toBeGreaterThan(failures.length);
    for (const each of all) {
      expect(each).toMatchObject({ cause: null, certainty: 'likely' });
    }
  });

  it.each([
    ['on time', 30, 'certain'],
    ['after a backlog, with no time of their own', 600_000, 'likely'],
    ['with a log in another zone', -3600_000, 'likely'],
  ])('join every retry %s', async (_, lag, ofStaleCrl) => {
    const { board, judge, store, attempts } = await open();
    await judge([denial('Ana', lag)], [denial(undefined, lag)]);
    await store([
      logged('Ana', 0, { cause: 'crl-out-of-date' }),
      logged('Ana', 900),
    ]);
    await shown(board, 'Ana');
    await judge([denial('Ana', lag + 900)], [denial('Ana', lag + 2000)]);
    await store([logged('Ana', 2000)]);
    const first = { cause: 'crl-out-of-date', certainty: ofStaleCrl };
    const retry = { cause: 'expired', certainty: 'certain' };
    expect(await attempts()).toMatchObject([
      first,
      { cause: null },
      retry,
      retry,
    ]);
    const byCause = (await shown(board, 'Ana')).sort((a, b) =>
      a.cause.localeCompare(b.cause),
    );
    expect(byCause).toMatchObject([first, retry, retry]);
  });

  it('tell two attempts with one certificate apart, by the login that Keycloak names', async () => {
    const { board, judge, store, attempts } = await open();
    const others = Array.from({ length: 340 }, (_, n) => [
      denial(`V${n}`, 0, { error: 'user_not_found', codeId: `code ${n}` }),
      denial(`V${n}`, 1),
    ]);
    await judge(
      [denial('Ana', 0, { codeId: 'one' })],
      [denial('Ana', 900, { codeId: 'two' })],
      ...others,
    );
    await store([logged('Ana', 905, { code_id: 'two' })]);
    const found = await attempts();
    expect(found).toHaveLength(342);
    expect(found.slice(0, 2).map(({ cause }) => cause)).toEqual([
      null,
      'expired',
    ]);
    const causes = (await shown(board, 'Ana')).map(({ cause }) => cause);
    expect(causes.sort()).toEqual(['expired', null]);
  });

  it('are not needed where the voter only has to start again', async () => {
    const { board, judge, attempts } = await open();
    await judge([denial('Ana', 0, { error: 'expired_code' })]);
    const expected = [{ cause: 'login-timed-out', next_step_by: 'voter' }];
    expect(await attempts()).toMatchObject(expected);
    expect(await shown(board, 'Ana')).toMatchObject(expected);
  });

  it('are only likely for a nameless attempt at another moment', async () => {
    const { judge, store, attempts } = await open();
    await judge([denial(undefined)], [denial(undefined, 60_000)]);
    await store([logged('Ana', -40), logged('Bea', 57_000)]);
    expect(await attempts()).toMatchObject([
      { cause: 'expired', certainty: 'certain' },
      { cause: 'expired', certainty: 'likely' },
    ]);
  });
});
