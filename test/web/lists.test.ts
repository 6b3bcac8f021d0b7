import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { checkIssuer } from '../../diagnosis/certificates/issuer-check.ts';
import { LANGUAGES } from '../../web/languages.ts';
import { describeDetail } from '../../web/views/details.ts';
import { freePort } from '../../dev/ports.ts';
import { scratchDirectory } from '../support/cli.ts';
import { certificateOf } from '../support/events.ts';
import { waitUntil } from '../support/wait.ts';
import { createBoard, sqliteLedger, START } from './board.ts';
import { BROKEN_CA, playIncident } from './morning.ts';
import { linkOf, post, siteServer, textOf } from './serve.ts';

const FORMULA = '=HYPERLINK("x")';
const serve = siteServer();
const directory = scratchDirectory();
let env, ledger, url, calm, troubled;

const on = (board, path, site = url) =>
  `${site}${path}${path.includes('?') ? '&' : '?'}board=${board.name}`;
const csvOf = async (address) =>
  parse(await (await fetch(address)).text(), { columns: true, bom: true });
async function rowIdsOf(address) {
  const page = await (await fetch(address)).text();
  return [...page.matchAll(/"Row".*?>(\d+)</gs)].map(([, id]) => Number(id));
}

beforeAll(async () => {
  ({ env, ledger } = await sqliteLedger(directory.path));
  calm = await createBoard(ledger);
  await calm.fail(['user_not_found', 'access_denied'], {
    certificate: certificateOf('Ana Peña', 'Ana Peña'),
  });
  await calm.fail(['invalid_user_credentials'], {
    username: FORMULA,
    userId: 'u1',
  });
  await calm.write(calm.event({ type: 'LOGOUT' }));
  // In one second, so that only the row's id can tell the pages apart.
  const at = START + 3600_000;
  await calm.write(
    ...Array.from({ length: 510 }, (_, n) =>
      calm.event({ at, username: `v${n}` }),
    ),
  );
  await calm.fail(['access_denied'], {
    at: at + 1000,
    certificate: certificateOf('Eva Gil', 'AC Dos'),
  });
  troubled = await createBoard(ledger);
  await playIncident(troubled);
  env.ELECTORAL_LOG_WEB_INDEX_DIR = join(directory.path, 'index');
  url = await serve(env);
  await waitUntil(async () =>
    expect(await textOf(fetch(url))).toMatch(
      /^(?!.*Still reading).*every login from/,
    ),
  );
});
afterAll(() => ledger.close());

describe('the log page', () => {
  it.each([
    ['type=failure', [515, 3, 2, 1]],
    ['type=other', [4]],
    ['type=LOGOUT', [4]],
    ['verdict=voter-not-registered', [2, 1]],
    ['verdict=wrong-password&cause=none&type=&ca=', [3]],
    ['cause=revoked', []],
    ['from=2026-03-02T09:00:02Z&until=2026-03-02T09:00:04Z', [3, 2]],
    ['type=login&until=2026-03-02T09:30Z', []],
  ])('filters by %s, as does its CSV', async (query, ids) => {
    expect(await rowIdsOf(on(calm, `/log?${query}`))).toEqual(ids);
    const rows = await csvOf(on(calm, `/log.csv?${query}`));
    expect(rows.map(({ row }) => Number(row))).toEqual(ids);
    expect(await textOf(fetch(on(calm, `/log?${query}`)))).toMatch(
      new RegExp(` ${ids.length} rows?: `),
    );
  });

  it.each([
    ['', '515 rows: 510 logins and 3 failed attempts'],
    ['type=failure', '4 rows: 0 logins and 3 failed attempts'],
    ['verdict=voter-not-registered', '2 rows: 0 logins and 1 failed attempt'],
    [
      'from=2026-03-02T09:00:03Z&until=2026-03-02T11:30Z',
      '513 rows: 510 logins and 2 failed attempts',
    ],
    [
      'type=login&from=2026-03-02T10:00Z&until=2026-03-02T11:00Z',
      '510 rows: 510 logins and 0 failed attempts',
    ],
  ])(
    'gives the totals of "%s" as the overview counts them',
    async (query, totals) => {
      expect(await textOf(fetch(on(calm, `/log?${query}`)))).toContain(totals);
      expect(await textOf(fetch(on(calm, '/')))).toContain(
        '510 logins 3 failed attempts',
      );
    },
  );

  it('pages through every row once, and back', async () => {
    const pages = [];
    let address = on(calm, '/log');
    for (let next = address; next; next = await linkOf(address, 'Older rows')) {
      pages.push(await rowIdsOf((address = next)));
    }
    const all = Array.from({ length: 515 }, (_, n) => 515 - n);
    expect(pages.flat()).toEqual(all);
    pages.pop();
    while ((address = await linkOf(address, 'Newer rows'))) {
      expect(await rowIdsOf(address)).toEqual(pages.pop());
    }
    expect(pages).toEqual([]);
    const rows = await csvOf(on(calm, '/log.csv'));
    expect(rows.map(({ row }) => Number(row))).toEqual(all);
  });

  it("is where the overview's counts lead, with no name in the address", async () => {
    const follow = (text, path = '/') => linkOf(on(calm, path), text);
    expect(await rowIdsOf(await follow('Wrong password'))).toEqual([3]);
    const selfSigned = await follow('Ana Peña');
    expect(selfSigned).not.toContain('Ana');
    expect(await rowIdsOf(selfSigned)).toEqual([2, 1]);
    expect(await rowIdsOf(await follow('Without a certificate'))).toEqual([3]);
    expect(
      await rowIdsOf(await follow('failed attempts', '/?period=hour')),
    ).toEqual([]);
  });

  it.each([
    ['/log?verdict=nonsense', 400],
    ['/log?cause=nonsense', 400],
    ['/log?from=2026-02-30', 400],
    ['/log?from=2026-03-02&until=2026-03-01', 400],
    ['/log?before=-1', 400],
    ['/log.csv?ca=forgotten', 404],
    ['/locked-out?incident=ca-0', 400],
    ['/locked-out.csv?incident=ca-0', 400],
  ])('refuses %s, and shows no empty list', async (path, status) => {
    expect((await fetch(on(calm, path))).status).toBe(status);
  });
});

describe('the list of locked-out voters', () => {
  it('says which names nobody has checked', async () => {
    const text = await textOf(fetch(on(calm, '/locked-out')));
    expect(text).toMatch(
      /3 voters are still locked out.*Ana Peña Not on the voter list/,
    );
    expect(text).toContain('Eva Gil Only claimed by an untrusted certificate');
  });

  it.each(['/locked-out.csv', '/log.csv'])(
    'has no formula in %s',
    async (path) => {
      const rows = await csvOf(on(calm, `${path}?verdict=wrong-password`));
      expect(rows).toMatchObject([{ username: `'${FORMULA}` }]);
    },
  );

  it("pages through an incident's voters, and drops one who gets in", async () => {
    const list = await linkOf(on(troubled, '/'), 'Show the 55 voters');
    expect(await textOf(fetch(await linkOf(list, 'Next page')))).toMatch(
      /Page 2 of 2.*Votante 214/,
    );
    await troubled.login({
      at: Date.now(),
      certificate: certificateOf('Votante 160', BROKEN_CA),
    });
    await waitUntil(async () =>
      expect(await textOf(fetch(list))).toMatch(
        /Logged in since: 1 of 55 voters.*54 voters are still/,
      ),
    );
    const names = (await csvOf(await linkOf(list, 'Download as CSV'))).map(
      ({ name }) => name,
    );
    expect(names).toHaveLength(54);
    expect(names.join()).not.toContain('Votante 160');
  });
});

describe("a voter's page", () => {
  it('gives the fix while their incident lasts, and then only asks for another try', async () => {
    const board = await createBoard(ledger);
    await playIncident(board);
    const page = () =>
      textOf(post(on(board, '/voters'), { voter: 'Votante 170' }));
    await waitUntil(async () =>
      expect(await page()).toMatch(
        /Locked out: Certificate not trusted.*What to do next: The certificate may/,
      ),
    );
    const back = (_, n) =>
      board.event({
        at: Date.now(),
        certificate: certificateOf(`Otra ${n}`, BROKEN_CA),
      });
    await board.write(...Array.from({ length: 10 }, back));
    await waitUntil(async () =>
      expect(await page()).toContain(
        'What to do next: Ask the voter to try again',
      ),
    );
  });

  it('has the words of each detail that is stored in English', () => {
    const bundle = [{ subjectDn: 'CN=A' }];
    const stored = [
      'expired on 1 January 2026 at 09:30 CET',
      ...[['B'], ['A'], ['A', bundle], ['A', []]].map(
        ([name, edge]) => checkIssuer(name, bundle, edge).message,
      ),
    ];
    expect(
      stored.map((detail) => describeDetail(LANGUAGES.get('es'), detail)),
    ).toEqual([
      'Caducó el 1 ene 2026, 09:30 CET',
      ...[/no confía/, /nombre$/, /nombre$/, /pasarela no lo conoce/].map(
        (text) => expect.stringMatching(text),
      ),
    ]);
  });
});

describe('the banner', () => {
  const ALARM = /Since .* from AC Caída ha(s|ve) failed: 55 voters\./;

  it.each([
    '/',
    '/voters',
    '/voter',
    '/incidents',
    '/locked-out',
    '/log',
    '/diagnose',
    '/nothing',
  ])('is on %s, for the board that has the incident', async (path) => {
    expect(await textOf(fetch(on(troubled, path)))).toMatch(ALARM);
    expect(await textOf(fetch(url + path))).toMatch(ALARM);
    expect(await textOf(fetch(on(calm, path)))).not.toMatch(ALARM);
  });

  it('is on the answer to a form', async () => {
    expect(await textOf(post(on(troubled, '/diagnose'), {}))).toMatch(ALARM);
  });

  it('says that no incident is open only when the log was read', async () => {
    expect(await textOf(fetch(on(calm, '/incidents')))).toContain(
      'No incident is open',
    );
    const site = await serve({
      ELECTORAL_LOG_WEB_INDEX_DIR: env.ELECTORAL_LOG_WEB_INDEX_DIR,
      IMMUDB_SERVER_URL: `http://127.0.0.1:${await freePort()}`,
      IMMUDB_USER: 'user',
      IMMUDB_PASSWORD: 'secret',
    });
    await waitUntil(async () =>
      expect(await textOf(fetch(on(calm, '/incidents', site)))).toMatch(
        /The log cannot be read right now.*It is not known whether an incident is open/,
      ),
    );
    expect((await fetch(on(calm, '/locked-out.csv', site))).status).toBe(503);
    const partial = await fetch(
      await linkOf(on(calm, '/locked-out', site), 'CSV (incomplete)'),
    );
    expect(partial.headers.get('content-disposition')).toContain(
      'locked-out-incomplete.csv',
    );
  });

  it('says so when an index cannot be opened', async () => {
    const indexes = join(directory.path, 'blocked');
    mkdirSync(join(indexes, `${calm.name}.index`), { recursive: true });
    const site = await serve({ ...env, ELECTORAL_LOG_WEB_INDEX_DIR: indexes });
    expect(await textOf(fetch(site))).toContain(
      'The log cannot be read right now',
    );
  });

  it('says so when failed logins get no verdict', async () => {
    const board = await createBoard(ledger);
    const failure = (_, n) =>
      board.event({
        at: Date.now() - 300_000,
        error: 'access_denied',
        username: `v${n}`,
      });
    await board.write(...Array.from({ length: 20 }, failure));
    await waitUntil(async () =>
      expect(await textOf(fetch(on(board, '/incidents')))).toMatch(
        /Recent failed logins have no verdict.*It is not known whether/,
      ),
    );
  });
});
