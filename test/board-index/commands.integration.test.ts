import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseCheckpoint } from '../../audit/index.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { activitiesFor } from '../audit/support.ts';
import { jsonLines, runCli, scratchDirectory } from '../support/cli.ts';
import { certificateOf } from '../support/events.ts';
import { createBoard, sqliteLedger } from '../web/board.ts';

const directory = scratchDirectory();
const CA = 'AC <script>alert(1)</script>\u001b[2J';
const voter = (n) => ({
  certificate: certificateOf(`Secreta ${n}`, CA),
  at: Date.now() - 60_000,
});
let ledger, env, board, quiet;
const cli = (...args) => runCli(args, { env, cwd: directory.path });

beforeAll(async () => {
  ({ ledger, env } = await sqliteLedger(directory.path));
  quiet = await createBoard(ledger);
  board = await createBoard(ledger);
  for (let n = 0; n < 12; n++) await board.fail(['access_denied'], voter(n));
  // A self-signed certificate's issuer is a person.
  const certificate = certificateOf('Secreta Sola', 'Secreta Sola');
  await board.fail(['access_denied'], { ...voter(0), certificate });
  await board.login({
    ...voter(0),
    at: Date.now() - 30_000,
    userId: 'u0',
    username: 'secreta0',
  });
});
afterAll(() => ledger.close());

it('exits 1 while an incident is open, and lists who it still keeps out', async () => {
  const text = await cli('incidents');
  expect(text).toMatchObject({ code: 1, stderr: '' });
  expect(text.stdout).toMatch(
    /OPEN ca-\w+ [^]*12 voters[^]*may be made up[^]*1 of 12[^]*1 open incident/,
  );
  expect(text.stdout).not.toMatch(/secreta/i);
  expect(text.stdout).not.toContain('\u001b');
  expect(await cli('incidents', '--board', quiet.name)).toMatchObject({
    code: 0,
    stdout: 'No open incident.\n',
  });

  const [id] = /ca-\w+/.exec(text.stdout);
  const list = (...args) => cli('locked-out', '--board', board.name, ...args);
  expect(
    jsonLines((await list('--incident', id, '--json')).stdout),
  ).toHaveLength(11);
  expect(
    (await list('--csv')).stdout.match(/untrusted-certificate/g),
  ).toHaveLength(12);
  expect((await list('--incident', 'ca-0')).stderr).toMatch(
    /has no incident ca-0/,
  );
  expect((await cli('locked-out')).stderr).toMatch(/choose a board/);
});

it('never says "no incident" when the index cannot be opened', async () => {
  const broken = join(directory.path, 'broken');
  mkdirSync(join(broken, `${quiet.name}.index`), { recursive: true });
  const result = await runCli(['incidents', '--board', quiet.name], {
    env: { ...env, ELECTORAL_LOG_WEB_INDEX_DIR: broken },
  });
  expect(result).toMatchObject({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(/^error: .*index/),
  });
});

it("writes the report in the commission's language and zone, with the technical part last", async () => {
  const report = (TZ, ...args) =>
    runCli(
      [
        'report',
        '--board',
        board.name,
        '--election',
        'Consejo <2026>',
        ...args,
      ],
      { env: { ...env, TZ }, cwd: directory.path },
    );
  const { stdout } = await report('Asia/Kolkata', '--language', 'es');
  const [plain, technical] = stdout
    .replace(/<style>.*<\/style>/s, '')
    .split('Para el personal técnico');
  expect(plain).toMatch(
    /Consejo &#60;2026&#62;.*horas son de Asia\/(Kolkata|Calcutta).*No se comprobó quién firmó/s,
  );
  expect(plain).not.toMatch(
    / the |pinned|--public-key|UTC|[\da-f]{8}-[\da-f]{4}/,
  );
  expect(technical).toContain('Key NOT pinned');
  const [{ start }] = jsonLines((await cli('incidents', '--json')).stdout);
  const local = new Date(Date.parse(start) + 5.5 * 3600_000)
    .toJSON()
    .slice(11, 16);
  expect(plain).toMatch(new RegExp(`Desde [^<]*${local}`));
  expect(await report('Mars/Olympus')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('TZ is not a time zone'),
  });
  expect(await report('UTC', '--language', 'xx')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('en, es'),
  });
});

it('writes a report that names no voter, and says what verification stands on', async () => {
  const path = join(directory.path, 'report.html');
  const report = async () => {
    const { code } = await cli(
      'report',
      '--board',
      board.name,
      '--output',
      path,
    );
    const page = readFileSync(path, 'utf8');
    expect(page).not.toMatch(/secreta|<script|https?:/i);
    return { code, text: page.replace(/<[^>]+>/g, ' ').replace(/\s+/g, ' ') };
  };
  const good = await report();
  expect(good.code).toBe(0);
  expect(good.text).toMatch(
    /could not check everything.* 1 login 13 failed attempts 1 voter got in 12 tried and never got in.*Still open.*All other issuers 1 .*Who signed the log was not checked.*not compared with.*For technicians.*Key NOT pinned/,
  );
  expect(good.text).toContain('The board has no checkpoint yet');

  await activitiesFor(ledger).extendCheckpoint(board.name);
  const { text: note } = await latestCheckpoint(board);
  expect((await report()).code).toBe(0);
  // A reader can copy it from the page, and keep it.
  const [, shown] = /<pre>\n([^]*?)<\/pre>/.exec(readFileSync(path, 'utf8'));
  expect(parseCheckpoint(shown.replaceAll('&#10;', '\n'))).toEqual(
    parseCheckpoint(note),
  );

  await ledger.execute(
    board.name,
    `UPDATE ${MESSAGES.name} SET username = 'secreta9' WHERE id = 14`,
  );
  const changed = await report();
  expect(changed.code).toBe(1);
  expect(changed.text).toMatch(
    /FAILED verification.*Finding: [\w-]+, in rows 14/,
  );
  expect(changed.text).not.toMatch(/found no change/);
});
