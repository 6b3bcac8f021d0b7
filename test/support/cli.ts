import { spawn } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { runCommand } from '../../cli/program.ts';
import { temporaryDirectory } from './directories.ts';
import { TEST_TIMINGS } from './timings.ts';

export const CLI = join(import.meta.dirname, '../../dist/cli/main.js');

/** Returns the entry of the build in `root`, or else of today's with the tests' timings. */
export const getMainPath = (root) =>
  root
    ? join(root, 'dist/cli/main.js')
    : join(import.meta.dirname, 'main-with-timings.js');

/** Saves each child process the compilation of the libraries. */
export const COMPILE_CACHE = join(
  import.meta.dirname,
  '../../node_modules/.cache/node',
);

/** No test may inherit a shell's production settings. */
export function cleanEnv(env = {}) {
  const { PATH, HOME, TMPDIR, IMMUDB_BIN, TEMPORAL_BIN } = process.env;
  return {
    PATH,
    HOME,
    TMPDIR,
    IMMUDB_BIN,
    TEMPORAL_BIN,
    NODE_COMPILE_CACHE: COMPILE_CACHE,
    ...env,
  };
}

/** These need the built workflow bundle, or handle the process's signals. */
const PROCESS_COMMANDS = [
  'dev',
  'run',
  'web',
  'close',
  'replay',
  'keycloak-log',
];

/** Runs a command to its end, in this process unless it needs one of its own. */
export async function runCli(args, options = {}) {
  const { input = '', env = {}, cwd = tmpdir(), root, timings } = options;
  // Node and the AWS SDK read these from the process.
  const needsProcessEnv = Object.keys(env).some((name) =>
    /^(TZ$|AWS_|NODE_|SSL_|https?_proxy$)/i.test(name),
  );
  if (root || needsProcessEnv || PROCESS_COMMANDS.includes(args[0]))
    return spawnCli(args, options);
  const context = {
    stdin: Readable.from([Buffer.from(input)]),
    stdout: new PassThrough(),
    stderr: new PassThrough(),
    env: cleanEnv(env),
  };
  const output = Promise.all([buffer(context.stdout), buffer(context.stderr)]);
  process.chdir(cwd);
  await runCommand(args, context, { ...TEST_TIMINGS, ...timings }).finally(() =>
    process.chdir(tmpdir()),
  );
  context.stdout.end();
  context.stderr.end();
  const [stdout, stderr] = (await output).map(String);
  return { code: context.exitCode ?? 0, stdout, stderr };
}

/** Runs the built command as a child process. `root` names another release's build. */
export function spawnCli(
  args,
  { input = '', env = {}, cwd = tmpdir(), root } = {},
) {
  const child = spawn(process.execPath, [getMainPath(root), ...args], {
    env: cleanEnv(env),
    cwd,
  });
  let stdout = '';
  let stderr = '';
  child.stdout.setEncoding('utf8').on('data', (text) => (stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
  child.stdin.on('error', () => {}).end(input);
  return new Promise((resolve) =>
    child.on('close', (code) => resolve({ code, stdout, stderr })),
  );
}

export function jsonLines(text) {
  return text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

/** A folder that is removed after the test file. Call it outside a test. */
export function scratchDirectory() {
  const { path, remove } = temporaryDirectory();
  afterAll(remove);
  return {
    path,
    write(name, content) {
      writeFileSync(join(path, name), content);
      return join(path, name);
    },
  };
}
