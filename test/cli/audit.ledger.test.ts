import { parse } from 'csv-parse/sync';
import { createTestBoard } from '../audit/support.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { CLI, jsonLines, runCli, scratchDirectory } from '../support/cli.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { loginEntry } from '../support/rows.ts';

const directory = scratchDirectory();
const publicKey = vectors.keys.system.public_der_b64;
const keyFile = directory.write(
  'key.txt',
  Buffer.from(`\ufeff${publicKey}\r\n`, 'utf16le'),
);
const NOON = Date.parse('2026-03-02T12:00:00Z') / 1000;
const certificate = (dn, ca) =>
  `voter_cert_subject_dn=${dn} ca_cert_issuer_cn=${ca}`;
const EVENTS = [
  {
    body: certificate('CN=Inés,2.5.4.4=#0c055065c3b161', 'AC Pública'),
    userId: 'user-1',
    username: '=Inés',
  },
  {
    type: 'LOGIN_ERROR',
    body: `user_not_found ${certificate('CN=Tom\x1b[2J', 'Other CA')}`,
  },
  { type: 'LOGIN_ERROR', body: 'invalid_user_credentials' },
].map((event, day) =>
  loginEntry(`event-${day}`, { time: NOON + day * 86_400, ...event }),
);

describeEachLedger('the audit commands', (context) => {
  let board;
  const run = (command, ...flags) =>
    runCli([command, '--board', board.name, ...flags], { env: context.env });

  beforeEach(async () => {
    board = await createTestBoard(context.ledger);
    await board.writer.append(EVENTS);
  });

  it('search by each filter', async () => {
    const cases = [
      [[1], '--subject', 'SURNAME=pena'],
      [[1], '--issuer', 'publica', '--user', 'user-1'],
      [[2], '--type', 'login_error', '--limit', '1'],
      [[3], '--error', 'invalid_user_credentials'],
      [[2], '--since', '2026-03-03T13:00+01:00', '--until', '2026-03-03'],
      [[], '--user', 'user'],
    ];
    for (const [ids, ...flags] of cases) {
      const { code, stdout } = await run('search', '--json', ...flags);
      const found = jsonLines(stdout).map(({ id }) => id);
      expect([flags, code, found]).toEqual([flags, 0, ids]);
    }
  });

  it('export a CSV for people', async () => {
    const { stdout } = await run('export', '--format', 'readable');
    expect(parse(stdout, { columns: true, bom: true })).toMatchObject([
      { subject: 'CN=Inés,surname=Peña', username: "'=Inés", error: '' },
      { error: 'user_not_found', issuer: 'Other CA' },
      { id: '3', time: '2026-03-04T12:00:00Z' },
    ]);
  });

  it('keep a checkpoint, and hold exports, a proof and the board to it', async () => {
    expect(await run('checkpoint')).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/no checkpoint yet/),
    });
    await board.checkpoint();
    const { stdout: text } = await run('checkpoint');
    expect(
      JSON.parse((await run('checkpoint', '--json')).stdout),
    ).toMatchObject({ size: 3, public_key: publicKey, text });
    const kept = directory.write('checkpoint.txt', text);
    const trust = ['--public-key', keyFile, '--checkpoint', kept];
    const verifyOutputOf = async (...command) => {
      const { stdout: input } = await run(...command);
      return runCli(['verify', '-', ...trust], { input });
    };
    for (const command of [
      ['export'],
      ['export', '--json'],
      ['export', '--seals'],
      ['prove', '--row', '2'],
    ]) {
      expect(await verifyOutputOf(...command)).toEqual({
        code: 0,
        stdout: expect.stringMatching(/\(pinned\).*: matches;.*\nOK: /s),
        stderr: '',
      });
    }

    await board.changeUser(2);
    const live = await run('verify', ...trust);
    expect(live.code).toBe(1);
    expect(live.stdout).toContain('row 2: it changed after a checkpoint');
    expect((await verifyOutputOf('export')).code).toBe(1);
    expect(await run('prove', '--row', '2')).toMatchObject({
      code: 1,
      stdout: '',
    });
  });
});

describe('verify, without a server', () => {
  const verify = (dialect, ...flags) =>
    runCli(['verify', '-', ...flags], { input: vectors.export_csv[dialect] });

  it('names the key that it saw as unpinned', async () => {
    const { code, stdout } = await verify('2026');
    expect(code).toBe(0);
    expect(stdout).toContain(`Board key ${publicKey} (unpinned)`);
    expect(stdout).toMatch(
      /\nOK: (\d+) rows, no findings in what could be checked\. 0 sealed, \1 only signed by Sequent, 0 unchecked\. Key NOT pinned\. No checkpoint\. No witness checked\.\n$/,
    );
  });

  it('says which signatures it could not check', async () => {
    // A later row shows the board's key; users signed the first ones.
    const input = vectors.export_csv['9.2'].split('\n', 3).join('\n');
    const { code, stdout } = await runCli(['verify', '-'], { input });
    expect(code).toBe(0);
    expect(stdout).toMatch(/Not checked on \d+ rows .*: the system signature/);
  });

  it('exits 1 with a report in JSON', async () => {
    const wrong = directory.write('user.txt', vectors.keys.user.public_der_b64);
    const { code, stdout } = await verify(
      '2026',
      '--json',
      '--public-key',
      wrong,
    );
    expect(code).toBe(1);
    expect(JSON.parse(stdout).findings[0]).toMatchObject({
      code: 'system-signature',
      rows: [1, 1],
    });
  });
});

it.each([
  [['verify'], /either a file or --board/],
  [['verify', 'absent.csv'], /no such file/],
  [['verify', '-', '--checkpoint', '-'], /only one file/],
  [['verify', '-', '--checkpoint', keyFile], /does not start with a checkp/],
  [['verify', '-', '--public-key', CLI], /not an Ed25519 public key/],
  [['verify', '-', '--accept-unsealed', '9-3'], /rising range/],
  [['verify', '-', '--quorum', '1'], /different witnesses, which is 0/],
  [['verify', '-', '--witness', keyFile], /not a verifier key/],
  [['prove', '--board', 'b'], /either --row or --from/],
  [['export', '--board', 'b', '--seals', '--format', 'archive'], /only JSON/],
  [['search', '--since', '03/02/2026'], /ISO 8601/],
  [['search', '--limit', '0'], /whole number/],
])('refuses %j in one line', async (args, reason) => {
  const { code, stdout, stderr } = await runCli(args);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr.split('\n')).toEqual([expect.stringMatching(reason), '']);
});
