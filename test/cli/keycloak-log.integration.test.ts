import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { scan } from '../../ledger/select.ts';
import { CAUSES } from '../../ledger/tables.ts';
import { cleanEnv, CLI, scratchDirectory } from '../support/cli.ts';
import { attemptsOf, Deployment } from '../support/deployment.ts';
import { failure } from '../support/events.ts';
import { expiredLogin } from '../support/keycloak-log.ts';
import { collect } from '../support/rows.ts';
import { waitUntil } from '../support/wait.ts';

const directory = scratchDirectory();
const children = [];
let deployment;
let service;

beforeAll(async () => {
  deployment = await Deployment.create();
  service = await deployment.start();
});
afterAll(async () => {
  for (const child of children) child.kill('SIGKILL');
  await deployment.close();
});

function start(...args) {
  const child = spawn(process.execPath, [CLI, ...args], {
    env: cleanEnv(deployment.env),
    cwd: directory.path,
  });
  children.push(child);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => (output += text));
  }
  return { child, output: () => output, closed: once(child, 'close') };
}

const storedCauses = (board) => collect(scan(board, CAUSES, 0));
const untilStored = (board, count) =>
  waitUntil(async () => expect(await storedCauses(board)).toHaveLength(count));
const allSent = () =>
  waitUntil(async () => {
    const condition =
      "WorkflowType = 'recordCauses' AND ExecutionStatus = 'Running'";
    expect(await deployment.workflows(condition)).toEqual([]);
  });

/** The event that the log's lines are about. With its own time, it may come late. */
function denialAt(board, name, at) {
  const message = failure(board, 'access_denied', name);
  const body = JSON.parse(message.content);
  body[1].input.event_time_ms = at;
  return { ...message, content: JSON.stringify(body) };
}

it('stores each cause once across a kill and a rotation, and shows it at the help desk', async () => {
  const board = await deployment.newBoard();
  const log = directory.write('server.log', '');
  const at = Date.now();
  const write = (name) =>
    appendFileSync(log, expiredLogin(board, name, at).lines);
  await deployment.publish(denialAt(board, 'Zuriñe Before', at));
  await attemptsOf(board, 1);
  write('Zuriñe Before');
  write('Zuriñe After');
  const first = start('keycloak-log', '--follow', log);
  await untilStored(board, 2);
  first.child.kill('SIGKILL');

  write('Zuriñe Rotated');
  renameSync(log, `${log}.1`);
  write('Zuriñe New');
  const second = start('keycloak-log', '--follow', log);
  await untilStored(board, 4);
  second.child.kill('SIGTERM');
  expect(await second.closed).toEqual([0, null]);
  await deployment.publish(denialAt(board, 'Zuriñe After', at));
  const expired = {
    verdict: 'chain-not-trusted',
    certainty: 'certain',
    cause: 'expired',
  };
  expect(await attemptsOf(board, 2)).toMatchObject([expired, expired]);

  const old = directory.write('old.gz', gzipSync(readFileSync(`${log}.1`)));
  const again = await deployment.cli(['keycloak-log', old, '--json']);
  expect(JSON.parse(again.stdout)).toEqual({ failures: 3, unattributed: 0 });
  await allSent();
  expect(await storedCauses(board)).toHaveLength(4);

  const web = start(
    'web',
    '--port=0',
    '--data-dir',
    join(directory.path, 'web'),
  );
  const url = await waitUntil(() => /http:\S+/.exec(web.output())[0]);
  await waitUntil(async () => {
    const body = new URLSearchParams({ voter: 'zurine after' });
    const page = await fetch(`${url}/voters?board=${board.name}`, {
      method: 'POST',
      body,
    });
    const text = (await page.text()).replace(/<[^>]*>/g, '');
    expect(text.replace(/\s+/g, ' ')).toMatch(
      /Certificate expired Certain[^]*The voter[^]*Expired on 1 Jan 2026/,
    );
  });
  const workflows = await deployment.workflows("WorkflowType = 'recordCauses'");
  const metrics = await (await service.get('/metrics')).text();
  expect(
    [JSON.stringify(workflows), service.log(), second.output(), metrics].join(),
  ).not.toContain('Zuri');
});

it('follows a pipe, holds causes for a missing board, and counts those of no election once', async () => {
  const board = await deployment.newBoard({ create: false });
  const lines = expiredLogin().lines + expiredLogin(board, 'Piped').lines;
  const counted = () =>
    service.metric('unattributed_failures_total{cause="expired"}');
  const follower = start('keycloak-log', '--follow', '-');
  follower.child.stdin.write(lines);
  await waitUntil(async () => expect(await counted()).toBe(1));
  follower.child.kill('SIGTERM');
  expect(await follower.closed).toEqual([0, null]);

  await deployment.ledger.createBoard(board.name);
  await untilStored(board, 1);
  const restarted = await deployment.cli(['keycloak-log', '--follow', '-'], {
    input: lines,
  });
  expect(restarted.stdout).toContain(': 2, of which 1 name no election');
  await allSent();
  expect([await counted(), (await storedCauses(board)).length]).toEqual([1, 1]);
});

it.each([
  ['a missing file', ['missing.log', '--follow'], 'no such file'],
  [
    'another kind of file',
    [directory.write('other.log', 'a line\n')],
    "in Keycloak's default",
  ],
  [
    'to follow another kind of file',
    [
      directory.write('long.log', 'a line\n'.repeat(2000)),
      '--follow',
      '--data-dir',
      directory.path,
    ],
    "in Keycloak's default",
  ],
  [
    'a position in a pipe',
    ['-', '--follow', '--position-file', 'x'],
    'needs --follow, and a file',
  ],
])('refuses %s', async (_, args, message) => {
  const { code, stderr } = await deployment.cli(['keycloak-log', ...args]);
  expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
});
