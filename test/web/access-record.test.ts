import {
  appendFileSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { generateKeyText, SigningKey } from '../../core/statements/keys.ts';
import { EMPTY, headAfter, signEntry } from '../../web/access/chain.ts';
import { jsonLines, runCli, scratchDirectory } from '../support/cli.ts';
import { certificateOf } from '../support/events.ts';
import { waitUntil } from '../support/wait.ts';
import { createBoard, sqliteLedger } from './board.ts';
import { linkOf, post, siteServer, textOf } from './serve.ts';

const ANA = expect.stringContaining('Ana Peña');
const serve = siteServer();
const directory = scratchDirectory();
let env, ledger, board;

beforeAll(async () => {
  ({ env, ledger } = await sqliteLedger(directory.path));
  board = await createBoard(ledger);
  await board.fail(['access_denied'], {
    certificate: certificateOf('Ana Peña'),
  });
});
afterAll(() => ledger.close());

async function serveRecorded(name, report) {
  const path = join(directory.path, name);
  const url = await serve(
    { ...env, ELECTORAL_LOG_WEB_ACCESS_RECORD: path },
    report,
  );
  return { url, path, entries: () => jsonLines(readFileSync(path, 'utf8')) };
}

describe('the access record', () => {
  it('has every look-up, but not the refreshes of a page', async () => {
    const { url, path, entries } = await serveRecorded('all');
    const voterPage = await post(`${url}/voters`, { voter: 'ana' });
    await fetch(voterPage.url);
    await post(`${url}/voters`, { voter: 'nobody\n{"forged":1}' });
    for (const page of [
      '/',
      '/incidents',
      '/banner',
      '/log?type=failure',
      '/log.csv',
      '/locked-out',
      '/locked-out.csv',
    ]) {
      await (await fetch(url + page)).text();
    }
    expect(entries()).toMatchObject([
      {
        action: 'search',
        what: 'ana',
        voters: [ANA],
        board: board.name,
        via: 'loopback',
      },
      { action: 'open', voters: [ANA] },
      { action: 'search', what: 'nobody\n{"forged":1}', voters: [] },
      { action: 'list', what: 'log type=failure', voters: [ANA] },
      { action: 'export', what: 'log', voters: [ANA] },
      { action: 'list', what: 'locked-out page=1', voters: [ANA] },
      { action: 'export', what: 'locked-out', voters: [ANA] },
    ]);
    expect(statSync(path).mode & 0o777).toBe(0o600);
  });

  it('refuses each look-up that it cannot take, and still shows incidents', async () => {
    const report = jest.fn();
    const { url, path, entries } = await serveRecorded('blocked', report);
    const voterPage = await linkOf(`${url}/log`, 'Ana Peña');
    rmSync(path);
    mkdirSync(path);
    const lists = ['/log', '/log.csv', '/locked-out', '/locked-out.csv'];
    for (const response of await Promise.all([
      post(`${url}/voters`, { voter: 'ana' }),
      fetch(voterPage),
      ...lists.map((list) => fetch(url + list)),
    ])) {
      expect(response.status).toBe(503);
      expect(await textOf(response)).toMatch(
        /^(?!.*Peña).*could not be recorded/,
      );
    }
    expect(report.mock.calls.join()).toMatch(
      /^(?!.*Peña).*access record cannot be written/,
    );
    expect((await fetch(`${url}/incidents`)).status).toBe(200);

    rmSync(path, { recursive: true });
    expect(await textOf(fetch(voterPage))).toContain('Ana Peña');
    expect(entries()).toMatchObject([{ action: 'open' }]);
  });

  it('outlasts a restart, a rebuilt index and half a line', async () => {
    const dataDir = join(directory.path, 'data');
    const indexes = join(dataDir, 'help-desk');
    const search = async (voter) => {
      const url = await serve({ ...env, ELECTORAL_LOG_WEB_INDEX_DIR: indexes });
      await post(`${url}/voters`, { voter });
    };
    await search('first');
    appendFileSync(join(indexes, 'access-record.jsonl'), '{"time":"20');
    for (const end of ['', '-wal', '-shm'])
      rmSync(join(indexes, `${board.name}.index${end}`));
    await search('second');
    const { code, stdout, stderr } = await runCli([
      'access-record',
      '--json',
      '--data-dir',
      dataDir,
    ]);
    expect(jsonLines(stdout).map(({ what }) => what)).toEqual([
      'first',
      'second',
    ]);
    expect([code, stderr]).toEqual([
      1,
      'warning: line 2 of the record is damaged\n',
    ]);
  });
});

describe('who looked at this voter', () => {
  const JUAN = certificateOf('Juan García - 22222222J');
  const indexes = join(directory.path, 'juan');
  let own;
  const actionsFor = async (voter) => {
    const { stdout } = await runCli(
      ['access-record', '--json', '--voter', voter],
      { env: { ELECTORAL_LOG_WEB_INDEX_DIR: indexes } },
    );
    return jsonLines(stdout).map(({ action }) => action);
  };

  beforeAll(async () => {
    const other = await sqliteLedger(indexes);
    own = await createBoard(other.ledger);
    const account = { userId: 'id-7', username: 'voter-7' };
    await own.login(account);
    await own.write(
      ...Array.from({ length: 600 }, (_, n) =>
        own.event({ username: `v${n}` }),
      ),
    );
    const url = await serve({
      ...other.env,
      ELECTORAL_LOG_WEB_INDEX_DIR: indexes,
    });
    // As yet, nothing ties this account to his name or number.
    await waitUntil(async () =>
      expect(
        await fetch(`${url}/log.csv`).then((each) => each.text()),
      ).toContain('voter-7'),
    );
    await (await fetch(`${url}/log.csv?type=failure`)).text();
    await own.login({ ...account, certificate: JUAN });
    await post(`${url}/voters`, { voter: 'juan' });
    other.ledger.close();
  });

  it.each(['22.222.222-J', 'garcia juan', 'DNI 022222222J', 'voter-7'])(
    'has the same answer for %s',
    async (voter) => {
      expect(await actionsFor(voter)).toEqual(['export', 'search', 'open']);
    },
  );

  it('is nobody for another number', async () => {
    expect(await actionsFor('Juan García 22222223J')).toEqual([]);
  });
});

describe("the record's chain", () => {
  const OLD = readFileSync(
    join(import.meta.dirname, '../fixtures/format-2/access-record.jsonl'),
    'utf8',
  );
  let path, lines, url;
  const check = (changed, args = []) => {
    writeFileSync(path, `${changed.join('\n')}\n`);
    return runCli(['access-record', ...args], {
      env: { ELECTORAL_LOG_WEB_ACCESS_RECORD: path },
    });
  };
  const resign = (all) => {
    const key = SigningKey.parse(generateKeyText());
    let head = EMPTY;
    return all.map((line) => {
      const entry = signEntry(JSON.parse(line), head, key);
      head = headAfter(head, entry);
      return JSON.stringify(entry);
    });
  };
  const edit = (at) => (all) =>
    all.with(at, all[at].replace('127.0.0.1', '10.0.0.1'));

  beforeAll(async () => {
    directory.write('chain', OLD);
    for (const voter of ['one', 'two', 'three']) {
      ({ url, path } = await serveRecorded('chain'));
      await post(`${url}/voters`, { voter });
    }
    lines = readFileSync(path, 'utf8').trim().split('\n');
  });

  it('takes in the entries of the last release, and outlasts restarts', async () => {
    expect(await check(lines)).toMatchObject({
      code: 0,
      stderr: expect.stringMatching(
        /^Entries 1 to 6 are chained.*The first 3 were unsigned until entry 4 fixed them.\n$/,
      ),
    });
    const copy = directory.write('chain-copy', lines.join('\r\n'));
    expect(await check(lines, [copy])).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('nothing shows'),
    });
  });

  it.each([
    ['an edit', edit(4), 'line 5 of the record was changed'],
    ['an edit of an old entry', edit(1), 'does not fit the unsigned entries'],
    ['a removal', (all) => all.toSpliced(4, 1), 'entries were removed'],
    [
      'the removal of an old entry',
      (all) => all.slice(1),
      'entries were removed',
    ],
    [
      'the removal of the last',
      (all) => all.slice(0, -1),
      'its end was removed',
    ],
    [
      'the removal of all signed ones',
      (all) => all.slice(0, 3),
      'its end was removed',
    ],
    [
      'a swap',
      (all) => [...all.slice(0, 4), all[5], all[4]],
      'entries were removed, added or moved',
    ],
    ['an added entry', (all) => [...all, all[0]], 'is not signed'],
    [
      'a new chain under another key',
      (all) => resign(all.toSpliced(4, 1)),
      'another key',
    ],
  ])('shows %s', async (_, change, warning) => {
    expect(await check(change(lines))).toMatchObject({
      code: 1,
      stderr: expect.stringContaining(warning),
    });
  });

  it('still shows a removal after the site has written on', async () => {
    await check(lines.slice(0, -1));
    await post(`${(await serveRecorded('chain')).url}/voters`, {
      voter: 'four',
    });
    const now = readFileSync(path, 'utf8').trim().split('\n');
    expect(await check(now)).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('is entry 7, and follows entry 5'),
    });
  });
});

describe('the access-record command', () => {
  const entry = (day, fields) =>
    JSON.stringify({
      time: `2026-03-0${day}T09:00:00.000Z`,
      ...{ via: 'oidc', name: 'marta', account: 'id-1', address: '127.0.0.1' },
      ...{ action: 'search', board: 'b', what: null, voters: [], ...fields },
    });
  const file = directory.write(
    'copy.jsonl',
    [
      entry(1, { what: 'pena\u001b[2J' }),
      entry(2, { action: 'open', voters: ['CN=Ana Peña'] }),
      entry(3, {
        via: 'token',
        name: null,
        account: null,
        action: 'export',
        what: 'log',
      }),
    ].join('\n'),
  );

  it('prints one safe line for each entry', async () => {
    expect((await runCli(['access-record', file])).stdout.split('\n')).toEqual([
      '2026-03-01T09:00:00.000Z  "marta"  search  "pena\\u001b[2J"  b',
      '2026-03-02T09:00:00.000Z  "marta"  open  "CN=Ana Peña"  b',
      '2026-03-03T09:00:00.000Z  (token from 127.0.0.1)  export  "log"  b',
      '',
    ]);
  });

  it.each([
    ['--staff Marta --since 2026-03-02', ['open']],
    // The old download may have named her.
    ['--voter PEÑA --board b', ['search', 'open', 'export']],
    ['--action export --until 2026-03-03', ['export']],
  ])('filters by %s', async (flags, actions) => {
    const { stdout } = await runCli([
      'access-record',
      file,
      '--json',
      ...flags.split(' '),
    ]);
    expect(jsonLines(stdout).map(({ action }) => action)).toEqual(actions);
  });

  it('fails if there is no record, which is not an empty one', async () => {
    const { code, stderr } = await runCli(['access-record'], {
      cwd: directory.path,
    });
    expect([code, stderr]).toEqual([
      2,
      expect.stringContaining('access-record.jsonl'),
    ]);
  });
});
