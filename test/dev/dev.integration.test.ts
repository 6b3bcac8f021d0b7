import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { ensureTemporal } from '../../dev/temporal-install.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import {
  CLI,
  cleanEnv,
  jsonLines,
  runCli,
  scratchDirectory,
} from '../support/cli.ts';
import { waitUntil } from '../support/wait.ts';

const directory = scratchDirectory();
const dataDir = ['--data-dir', join(directory.path, 'data')];
const running = [];
let env;

beforeAll(async () => {
  env = { TEMPORAL_BIN: await ensureTemporal(console.error) };
});
afterAll(() => running.forEach((child) => child.kill('SIGKILL')));

function startDev(extraEnv = {}) {
  const child = spawn(process.execPath, [CLI, 'dev', ...dataDir], {
    env: cleanEnv({ ...env, ...extraEnv }),
  });
  running.push(child);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => (output += text));
  }
  const prints = (pattern) =>
    waitUntil(() => expect(output).toMatch(pattern), 150_000);
  return { child, prints, closed: once(child, 'close') };
}

function processes() {
  return execFileSync('ps', ['-A', '-o', 'ppid=,pgid=,stat='])
    .toString()
    .trim()
    .split('\n')
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , state]) => !state.startsWith('Z'));
}

/** Each server leads a process group. Returns a check that all have ended. */
function watchServers({ pid }) {
  const ownGroup = processes().find(([parent]) => +parent === process.pid)[1];
  const groups = processes()
    .filter(([parent, group]) => +parent === pid && group !== ownGroup)
    .map(([, group]) => group);
  expect(groups.length).toBeGreaterThan(1);
  return () =>
    expect(processes().filter(([, group]) => groups.includes(group))).toEqual(
      [],
    );
}

it('leaves nothing running after Ctrl-C during start-up', async () => {
  const dev = startDev();
  await dev.prints(/Temporal is ready/);
  const expectServersGone = watchServers(dev.child);
  dev.child.kill('SIGINT');
  expect(await dev.closed).toEqual([0, null]);
  await waitUntil(expectServersGone, 2000);
});

it('survives a port in use, a second dev and SIGKILL, and loses no row', async () => {
  // If this fails, something else has the port, which serves as well.
  const squatter = createServer()
    .on('error', () => {})
    .listen(8233, '127.0.0.1');
  try {
    const dev = startDev({
      ENV_SLUG: 'production',
      AMQP_ADDR: 'not even a URL',
    });
    await dev.prints(/Temporal UI: http:\/\/127.0.0.1:(?!8233)[^]*Running/);
    const second = await runCli(['dev', ...dataDir], { env });
    expect(second.code).toBe(2);
    expect(second.stderr).toMatch(/^error: another dev is running[^\n]*\n$/);

    const input = JSON.stringify(Array(300).fill(vectors.queue[0].input));
    const published = await runCli(['publish', '-', ...dataDir], { input });
    expect(published.stdout).toContain('dev_electoral_log_event_queue: 300');
    const expectServersGone = watchServers(dev.child);
    dev.child.kill('SIGKILL');

    const next = startDev();
    await next.prints(/the data folder holds it[^]*Running/);
    await waitUntil(expectServersGone);
    await waitUntil(async () => {
      const { stdout } = await runCli(['search', '--json', ...dataDir]);
      expect(jsonLines(stdout).length).toBe(300);
    });
    next.child.kill('SIGTERM');
    expect(await next.closed).toEqual([0, null]);
    const afterwards = await runCli(['search', '--json', ...dataDir]);
    expect(jsonLines(afterwards.stdout).length).toBe(300);
  } finally {
    squatter.close();
  }
}, 300_000);

it('runs the demo once on SQLite, which can then be read without dev', async () => {
  const args = ['--data-dir', join(directory.path, 'demo')];
  const { code, stdout } = await runCli(
    ['dev', '--demo', '--once', '--ledger=sqlite', ...args],
    { env },
  );
  expect(code).toBe(0);
  expect(stdout).toMatch(
    /LOGIN: voter_cert.*\n.*user_not_found deny-type=none voter_cert.*\n.*access_denied deny-type=user-not-found voter_cert.*\n.*: invalid_user_credentials\n(.*access_denied deny-type=access-denied voter_cert.*\n){2}.*CastVote: Inserted cast vote. Voting channel: ONLINE/,
  );
  expect(stdout).toMatch(
    /chain-not-trusted \(likely\)[^]*expired on 1 January[^]*issuer-not-found[^]*Temporal UI: http/,
  );
  const attempts = await runCli(['attempts', '--json', ...args]);
  expect(jsonLines(attempts.stdout)).toHaveLength(4 + 14);
  expect(stdout).toMatch(
    /every login from AC Ejemplo Ciudadanía has failed: 14 voters.\n.*Revocation list out of date[^]*3 of 14 voters[^]*first of 11 to call/,
  );
  expect(readFileSync(/^.*report.html$/m.exec(stdout)[0], 'utf8')).toContain(
    '14 voters',
  );
  const incidents = await runCli(['incidents', '--json', ...args]);
  expect(incidents.code).toBe(1);
  expect(jsonLines(incidents.stdout)).toMatchObject([
    { cause: 'crl-out-of-date' },
  ]);
  const switched = await runCli(['dev', '--ledger=immudb', ...args], { env });
  expect(switched.stderr).toMatch(/holds a sqlite ledger/);
});
