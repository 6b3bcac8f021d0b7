import { copyFileSync, existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import * as fc from 'fast-check';
import { RowFilter } from '../../audit/search/filter.ts';
import { LogSearch } from '../../audit/search/search.ts';
import * as names from '../../diagnosis/certificates/readable-name.ts';
import {
  findFailedAttempts,
  findInIndex,
} from '../../cli/board-index/use-index.ts';
import { scanFailedAttempts } from '../../ledger/attempts.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { insertCauses } from '../../ledger/causes.ts';
import { BoardIndex } from '../../board-index/board-index.ts';
import { indexPath } from '../../board-index/database.ts';
import { sequentRow } from '../audit/sealed-support.ts';
import { runCli, scratchDirectory } from '../support/cli.ts';
import { boardKey, collect, loginEntry } from '../support/rows.ts';
import { createBoard, sqliteLedger, START } from '../web/board.ts';

const directory = scratchDirectory();
const PENA = 'CN=Inés\tPEÑA\n7,2.5.4.4=#0c055065c3b161';
const voter = (n) => ({
  certificate: { subjectDn: `CN=Voter ${n}Z`, issuerCn: `AC ${n % 2}` },
  userId: `id-${n}`,
  username: `Núñez ${n}`,
});
let ledger, env, options, board, path;

async function index(of) {
  const made = new BoardIndex(of, pathOf(of), 0);
  await made.readToEnd();
  made.close();
}
const pathOf = ({ name }) => indexPath(join(directory.path, 'help-desk'), name);

/** The matches, and how many rows were read for them. */
async function search(criteria, { useIndex = true, of = board } = {}) {
  let rowsRead = 0;
  const filter = new RowFilter(criteria, names);
  const counting = Object.create(filter);
  counting.matches = (row) => (rowsRead++, filter.matches(row));
  const find = useIndex
    ? (each) => findInIndex(options, each, filter)
    : undefined;
  const found = await collect(
    new LogSearch(counting, undefined, find).findNew(of),
  );
  return { found, ids: found.map(({ id }) => id), rowsRead };
}

beforeAll(async () => {
  ({ ledger, env } = await sqliteLedger(directory.path));
  options = { dataDir: directory.path };
  board = await createBoard(ledger);
  path = pathOf(board);
  await board.write(
    ...Array.from({ length: 1100 }, (_, n) => board.event(voter(n))),
  );
  const certificate = { subjectDn: PENA, issuerCn: 'AC Ñ' };
  await board.fail(['user_not_found', 'access_denied'], { certificate });
  await board.login({
    ...voter(7),
    type: 'CODE_TO_TOKEN_ERROR',
    error: 'expired_code',
  });
  await new BoardWriter(board).append([
    { ...loginEntry('vote'), rows: [sequentRow('CastVote')] },
  ]);
  await index(board);
  await board.login(voter(7));
});
afterAll(() => ledger.close());

it('reads only the rows that can match, and those after the index', async () => {
  expect(await search({ user: 'NUNEZ  7' })).toMatchObject({
    ids: [8, 1103, 1105],
    rowsRead: 3,
  });
  expect(await search({ subject: 'surname=pena' })).toMatchObject({
    ids: [1101, 1102],
    rowsRead: 3,
  });
  expect((await search({ user: 'id-7' }, { useIndex: false })).rowsRead).toBe(
    1105,
  );
});

it('finds what a scan finds', async () => {
  const time = fc
    .nat(1200)
    .map((n) => new Date(START + 1000 * n).toISOString());
  const criteria = fc.record(
    {
      user: fc.constantFrom(
        'id-7',
        'ID-70',
        'núñez 1099',
        'null',
        'unknown',
        '7',
        sequentRow('CastVote').user_id,
      ),
      subject: fc.constantFrom(
        'voter 7',
        '7z',
        'pena 7',
        '0c05',
        'ñ',
        '1',
        'id-7',
      ),
      issuer: fc.constantFrom('ac', 'AC 1', 'n'),
      error: fc.constantFrom('access_denied', 'EXPIRED_CODE', 'access'),
      type: fc.constantFrom(
        'login',
        'LOGIN_ERROR',
        'castvote',
        'code_to_token_error',
      ),
      since: time,
    },
    { requiredKeys: [] },
  );
  const fewKeys = fc
    .tuple(criteria, fc.nat(5), fc.nat(5))
    .map(([all, ...kept]) =>
      Object.fromEntries(
        Object.entries(all).filter((_, at) => kept.includes(at)),
      ),
    );
  for (const each of await fc.sample(fewKeys, { seed: 1, numRuns: 60 })) {
    const scanned = await search(each, { useIndex: false });
    expect([each, (await search(each)).found]).toEqual([each, scanned.found]);
  }
});

it.each([
  [
    'a changed text',
    "UPDATE search_texts SET lines = CAST(replace(lines, 'id-7', 'id-x') AS BLOB)",
  ],
  ['a changed time', 'UPDATE search_texts SET last_time = 0'],
  ['a lost block', 'DELETE FROM search_texts WHERE after_row = 0'],
  ['a lost table', 'DROP TABLE search_texts'],
  ['no database', undefined],
])('misses no row when the index has %s', async (_, sql) => {
  copyFileSync(path, `${path}.kept`);
  const notes = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
  try {
    if (sql) new Database(path).exec(sql).close();
    else writeFileSync(path, 'x'.repeat(5000));
    const criteria = { user: 'id-7', since: '2026-01-01' };
    expect((await search(criteria)).ids).toEqual([8, 1103, 1105]);
  } finally {
    notes.mockRestore();
    copyFileSync(`${path}.kept`, path);
  }
});

it("neither makes an index, nor trusts another ledger's", async () => {
  const other = await createBoard(ledger);
  await other.login(voter(500));
  const { stdout } = await runCli(
    [
      'search',
      '--board',
      other.name,
      '--user',
      'id-500',
      '--data-dir',
      directory.path,
    ],
    { env },
  );
  expect(stdout).toContain('Voter 500Z');
  expect(existsSync(pathOf(other))).toBe(false);
  copyFileSync(path, pathOf(other));
  expect((await search({ user: 'id-500' }, { of: other })).ids).toEqual([1]);
});

it('gives the attempts of a scan, and from the index only while that is current', async () => {
  const own = await createBoard(ledger);
  const fields = { certificate: voter(1).certificate };
  const [cause, denial, unwritten] = [
    'user_not_found',
    'access_denied',
    'user_disabled',
  ].map((error) => own.event({ error, ...fields }));
  const expired = own.event({
    error: 'access_denied',
    certificate: voter(2).certificate,
  });
  const logged = {
    log_id: 'line',
    time_ms: expired.at,
    verdict: 'chain-not-trusted',
    certainty: 'certain',
    cause: 'expired',
    detail: 'on 1 January',
    error_code: 'access_denied',
    subject_dn: 'CN=Voter 2Z',
    issuer_cn: 'AC 0',
    user_id: null,
    username: null,
  };
  const expectSame = async () => {
    const scanned = await collect(scanFailedAttempts(own));
    const found = await collect(findFailedAttempts(options, own));
    expect(JSON.stringify(found)).toBe(JSON.stringify(scanned));
    return found;
  };
  for (const step of [
    () => own.write(cause, denial, expired),
    () => own.judge(denial),
    () => own.judge(expired),
    () => own.judge(cause, denial),
    () => insertCauses(new BoardWriter(own), boardKey, [logged]),
    () => own.judge(unwritten),
    () => own.write(unwritten),
  ]) {
    await step();
    await expectSame();
    await index(own);
    await expectSame();
  }
  expect(await expectSame()).toMatchObject([
    { cause: 'expired', rows: [3] },
    { rows: [1, 2] },
    { rows: [4] },
  ]);
  new Database(pathOf(own))
    .exec("UPDATE entries SET workflow_id = 'index'")
    .close();
  const [first] = await collect(findFailedAttempts(options, own));
  expect(first.workflow_ids).toEqual(['index']);
});
