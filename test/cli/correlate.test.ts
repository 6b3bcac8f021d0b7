import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { CAUSES } from '../../core/events/causes.ts';
import { VERDICTS } from '../../core/events/verdicts.ts';
import { jsonLines, runCli, scratchDirectory } from '../support/cli.ts';
import {
  asRushTruth,
  rushLines,
  rushTruth,
  stockAttempt,
  stockFile,
} from '../support/stock.ts';

const directory = scratchDirectory();
const EVENTS = stockFile('rush/events.jsonl');
const correlate = (args, input) => runCli(['correlate', ...args], { input });
const subjectOf = (one) => one.voter_cert_subject_dn;
const logOf = (name) => stockAttempt(name).serverLog.join('\n');

it.each([
  ['events.log', 'voter-not-registered', null],
  ['events.json.log', 'voter-not-registered', null],
  ['ecs.log', 'chain-not-trusted', 'expired'],
])('finds one attempt in %s', async (name, verdict, cause) => {
  const { code, stdout } = await correlate([stockFile(name), '--json']);
  expect(code).toBe(0);
  expect(jsonLines(stdout)).toMatchObject([
    { verdict, cause, certainty: 'certain' },
  ]);
});

it('reads a gzipped log from a pipe', async () => {
  const { stdout } = await correlate(
    ['-', '--json'],
    readFileSync(stockFile('rush/server.log.gz')),
  );
  expect(asRushTruth(jsonLines(stdout), subjectOf)).toEqual(rushTruth);
});

it('joins events with the logs of two nodes', async () => {
  const nodes = [/thread-[1-4]"/, /thread-[5-8]"/].flatMap((threads, n) => [
    '--keycloak-log',
    directory.write(
      `node-${n}`,
      rushLines('server.json.log')
        .filter((line) => threads.test(line))
        .join('\n'),
    ),
  ]);
  const { stdout, stderr } = await correlate([EVENTS, ...nodes, '--json']);
  const found = jsonLines(stdout);
  expect(asRushTruth(found, subjectOf)).toEqual(rushTruth);
  expect(found.flatMap(({ events }) => events)).toHaveLength(67);
  expect(stderr).toBe('');
});

it('tells people the cause, and who must act', async () => {
  const saved = iconv.encode(
    logOf('forms/crl/expired').replaceAll('\n', '\r\n'),
    'utf-16le',
    { addBOM: true },
  );
  const { stdout } = await correlate(['-'], saved);
  expect(stdout).toMatch(
    /chain-not-trusted: expired \(certain\)[^]*expired on 1 January 2026[^]*Who: +The voter[^]*By cause\n +1 {2}expired/,
  );
});

it('joins a log in another zone and says so, or says that the times do not meet', async () => {
  const events = directory.write(
    'events',
    JSON.stringify(stockAttempt('deny/crl/expired').events),
  );
  const log = logOf('deny/crl/expired').replaceAll(' 09:16', ' 10:16');
  const args = [events, '--keycloak-log', '-', '--json'];
  const untold = await correlate(args, log);
  expect(untold.stderr).toMatch(/1 h ahead of .*--log-time-zone/);
  expect(jsonLines(untold.stdout)).toMatchObject([{ cause: 'expired' }]);
  const skewed = log.replaceAll(' 10:16', ' 10:18');
  expect((await correlate(args, skewed)).stderr).toContain('not its time');
  const other = skewed.replace('code_id="', 'code_id="x');
  expect((await correlate(args, other)).stderr).toContain('meets an event');
  const { stdout } = await correlate(
    [...args, '--log-time-zone', 'Europe/Madrid'],
    log,
  );
  expect(jsonLines(stdout)).toMatchObject([{ cause: 'expired' }]);
});

it.each([
  ['no quotes', (log) => log.replaceAll('"', '')],
  ['doubled quotes', (log) => log.replaceAll('"', '""')],
  ['another layout', (log) => log.replace(/^2026-12-21 /gm, '')],
  ['a time that is none', (log) => log.replace(/^2026-12/gm, '2026-13')],
  [
    'an unknown wrapper',
    (log) => log.replace(/.+/g, (x) => JSON.stringify({ x })),
  ],
])('does not pass a log that goes on with %s', async (_, change) => {
  const start = '2026-12-21 09:00:00,000 INFO  [io.quarkus] (main) Started';
  const log = `${start}\n${change(logOf('deny/crl/unknown'))}`;
  expect(await correlate(['-'], log)).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringMatching(
      /2 lines of .* not understood, first at line 2\./,
    ),
  });
});

it.each([
  [
    ['-'],
    '09:16:17 WARN something',
    /no line of standard input is in Keycloak's/,
  ],
  [[EVENTS, '--keycloak-log', '-'], 'hello', /no line of standard input/],
  [['-'], gzipSync(logOf('deny/crl/expired')).subarray(0, 99), /cannot unpack/],
  [['-', '--keycloak-log', '-'], '', /given twice/],
  [[EVENTS, '--keycloak-log', 'missing.log'], '', /missing.log: no such file/],
  [
    ['-', '--log-time-zone', 'Mars'],
    logOf('deny/crl/expired'),
    /not a time zone/,
  ],
  [
    ['-'],
    '{"id":"a","type":"LOGIN","time":1772442007}',
    /event 1 .*in seconds/,
  ],
])('refuses bad input with one line (%#)', async (args, input, problem) => {
  const { code, stdout, stderr } = await correlate(args, input);
  expect({ code, stdout }).toEqual({ code: 2, stdout: '' });
  expect(stderr.trimEnd().split('\n')).toEqual([
    expect.stringMatching(problem),
  ]);
});

it('has each verdict and cause in the manual, with who acts', () => {
  const manual = readFileSync(
    `${import.meta.dirname}/../../docs/reading-the-log.md`,
    'utf8',
  );
  for (const name of Object.keys(VERDICTS))
    expect(manual).toContain(`| \`${name}\` |`);
  for (const [name, { actor }] of Object.entries(CAUSES)) {
    expect(manual).toMatch(
      new RegExp(
        `\\| \`${name}\` \\|.*\\| ${actor.replace('-', ' ')} \\|`,
        'i',
      ),
    );
  }
});
