import Database from 'better-sqlite3';
import { scratchDirectory } from '../support/cli.ts';
import { waitUntil } from '../support/wait.ts';
import { createBoard, sqliteLedger } from './board.ts';
import { siteServer } from './serve.ts';

const ROWS_PER_QUERY = 500;
const serve = siteServer();
const directory = scratchDirectory();
const report = jest.fn();
let url;

beforeAll(async () => {
  const { env, ledger } = await sqliteLedger(directory.path);
  const board = await createBoard(ledger);
  await board.write(...Array.from({ length: 2001 }, () => board.event()));
  ledger.close();
  url = `${await serve(env, report)}/log.csv?board=${board.name}`;
  await waitUntil(async () => {
    const text = await (await fetch(url)).text();
    expect(text.trim().split('\n')).toHaveLength(1 + 2001);
  });
});
afterEach(() => {
  jest.restoreAllMocks();
  report.mockClear();
});

/** Makes the index fail once it has returned `rowCount` rows of the log. */
function failLogQueryAfter(rowCount) {
  const database = new Database('');
  const statements = Object.getPrototypeOf(database.prepare('SELECT 1'));
  database.close();
  const { all } = statements;
  let remaining = rowCount;
  jest.spyOn(statements, 'all').mockImplementation(function (...values) {
    const isLogQuery = this.source.includes(
      'INDEXED BY entries_time LEFT JOIN',
    );
    if (isLogQuery && (remaining -= ROWS_PER_QUERY) < 0) {
      throw new Error('disk I/O error');
    }
    return all.apply(this, values);
  });
}

it.each([0, 500, 2000])(
  'cuts off a download that fails after %d lines',
  async (lines) => {
    failLogQueryAfter(lines);
    const file = fetch(`${url}&incomplete`).then(async (each) => [
      each.status,
      await each.text(),
    ]);
    if (lines === 0)
      expect(await file).toEqual([
        500,
        expect.stringContaining('Something went wrong'),
      ]);
    else await expect(file).rejects.toThrow();
    expect(report.mock.calls).toEqual([
      [expect.stringMatching(/(cut off|failed): disk I\/O error$/)],
    ]);
  },
);
