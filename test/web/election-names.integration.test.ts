import { scratchDirectory } from '../support/cli.ts';
import { startPostgres } from '../../dev/postgres.ts';
import { waitUntil } from '../support/wait.ts';
import { createBoard, sqliteLedger } from './board.ts';
import { siteServer, textOf } from './serve.ts';

const TABLE = 'sequent_backend.election_event';
const serve = siteServer();
const directory = scratchDirectory();
let postgres, env, ledger;

beforeAll(async () => {
  postgres = await startPostgres();
  ({ env, ledger } = await sqliteLedger(directory.path));
  for (const name of ['named', 'unnamed']) {
    await createBoard(ledger, name);
    await postgres.admin.query(
      `INSERT INTO ${TABLE} (bulletin_board_reference) VALUES ($1)`,
      [{ database_name: name }],
    );
  }
});
afterAll(async () => {
  ledger.close();
  await postgres.stop();
});

async function setColumn(column, type, value) {
  await postgres.admin.query(`ALTER TABLE ${TABLE} ADD ${column} ${type}`);
  await postgres.admin.query(
    `UPDATE ${TABLE} SET ${column} = $1 WHERE bulletin_board_reference ->> 'database_name' = 'named'`,
    [value],
  );
}

const expectPage = (url, language, text) =>
  waitUntil(async () =>
    expect(
      await textOf(fetch(url, { headers: { 'accept-language': language } })),
    ).toMatch(text),
  );

describe("an election's name", () => {
  it("comes from Hasura's column, or its translation where there is one", async () => {
    await setColumn('name', 'text', 'Council <2026>');
    let url = await serve({ ...env, ...postgres.env });
    await expectPage(url, 'es', /Council <2026>.*Evento electoral unnamed/);

    await setColumn('presentation', 'jsonb', {
      i18n: { es: { name: 'Consejo' }, en: { name: ' ' }, fr: null },
    });
    url = await serve({ ...env, ...postgres.env });
    await expectPage(`${url}/log?board=named`, 'es', /Registro Consejo/);
    await expectPage(`${url}/log?board=named`, 'en', /Log Council <2026>/);
  });

  it('gives way to the id when Hasura refuses', async () => {
    const report = jest.fn();
    const url = await serve(
      { ...env, ...postgres.env, HASURA_DB__PASSWORD: 'wrong' },
      report,
    );
    await expectPage(url, 'en', /Election event named/);
    await waitUntil(() =>
      expect(report.mock.calls).toEqual([
        [expect.stringContaining('election names cannot be read')],
      ]),
    );
  });
});
