// What only a command's own process can show.
import { execFileSync, spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { SqliteLedger } from '../../ledger/sqlite/index.ts';
import { createTestBoard } from '../audit/support.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { cleanEnv, CLI, scratchDirectory, spawnCli } from '../support/cli.ts';
import { keycloakEvents } from '../support/keycloak.ts';
import { loginEntry } from '../support/rows.ts';

const directory = scratchDirectory();

it('checks all settings at once, and never quotes one', async () => {
  const env = {
    AMQP_ADDR: 'http://user:hunter2@localhost',
    ELECTORAL_LOG_DIALECT: '7',
    IMMUDB_PASSWORD_FILE: directory.path + '/missing',
  };
  const { code, stderr } = await spawnCli(['run'], { env });
  expect(code).toBe(2);
  for (const name of [
    ...Object.keys(env),
    'ENV_SLUG',
    'ELECTORAL_LOG_KEY_FILE',
  ]) {
    expect(stderr).toContain(name);
  }
  expect(stderr).not.toContain('hunter2');
});

it('loads no server client for a command that needs none', () => {
  const spy = directory.write(
    'spy.cjs',
    "require('node:module').registerHooks({ load: (url, context, next) => (console.log(url), next(url, context)) })",
  );
  const events = directory.write('events.json', JSON.stringify(keycloakEvents));
  const keyFile = directory.write('key', vectors.keys.system.private_der_b64);
  for (const args of [
    ['--help'],
    ['correlate', events],
    ['preview', events, '--key-file', keyFile, '--realm', 'tenant-a-event-b'],
  ]) {
    const loaded = execFileSync(process.execPath, ['-r', spy, CLI, ...args], {
      env: cleanEnv(),
    }).toString();
    expect(loaded).toContain('node_modules/commander');
    expect(loaded).not.toMatch(/node_modules\/(@temporalio|@grpc|amqplib)/);
  }
});

it('follows new rows until Ctrl-C', async () => {
  const env = {
    ELECTORAL_LOG_LEDGER: 'sqlite',
    ELECTORAL_LOG_SQLITE_DIR: join(directory.path, 'sqlite'),
  };
  using ledger = new SqliteLedger(env.ELECTORAL_LOG_SQLITE_DIR);
  const board = await createTestBoard(ledger);
  await board.writer.append([loginEntry('first', { body: 'CN=Tom\x1b[2J' })]);
  const args = [CLI, 'search', '--board', board.name, '--follow'];
  const child = spawn(process.execPath, args, {
    env: cleanEnv(env),
    cwd: directory.path,
  });
  const lines = [];
  const printed = on(createInterface(child.stdout), 'line', {
    close: ['close'],
  });
  try {
    for await (const [line] of printed) {
      if (lines.push(line) === 2) await board.append(1);
      if (lines.length === 3) break;
    }
  } finally {
    child.kill('SIGINT');
  }
  expect(await once(child, 'exit')).toEqual([0, null]);
  expect(lines[1]).toContain('CN=Tom\\u001b[2J');
  expect(lines[2]).toMatch(/^ +2 .* LOGIN: event 1$/);
});
