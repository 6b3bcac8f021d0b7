import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { findProgram } from '../../dev/binaries.ts';
import { cacheDirectory, runInstaller } from '../../dev/installer.ts';
import { freePort, isListening, LOOPBACK } from '../../dev/ports.ts';
import { ServerProcess } from '../../dev/server-process.ts';

const VERSION = 'v0.9.0';
const PROGRAMS = ['litewitness', 'witnessctl'];
const BIN = join(cacheDirectory(), `torchwood-${VERSION}`);
const isInstalled = () => PROGRAMS.every((name) => existsSync(join(BIN, name)));

/** The programs that a real witness needs, and that this machine lacks. */
export const missingForWitness = [
  ...(isInstalled() || findProgram('go')
    ? []
    : ['litewitness (Go is needed to install it)']),
  ...['ssh-agent', 'ssh-add', 'ssh-keygen'].filter(
    (name) => !findProgram(name),
  ),
];

async function install() {
  const packages = PROGRAMS.map(
    (name) => `filippo.io/torchwood/cmd/${name}@${VERSION}`,
  );
  const installed = await runInstaller({
    title: 'Installing litewitness',
    commands: [['env', `GOBIN=${BIN}`, 'go', 'install', ...packages]],
    progress: (line) => process.stderr.write(`${line}\n`),
  });
  if (!installed) throw new Error('litewitness could not be installed');
}

/** A witness that we did not write, with a new key in an SSH agent of its own. */
export async function startLitewitness(directory) {
  if (!isInstalled()) await install();
  const socket = join(directory, 'agent');
  const run = (program, ...args) =>
    execFileSync(program, args, {
      cwd: directory,
      env: { PATH: process.env.PATH, SSH_AUTH_SOCK: socket },
      stdio: 'pipe',
    }).toString();
  const agent = new ServerProcess({
    name: 'ssh-agent',
    directory,
    command: ['ssh-agent', '-D', '-a', socket],
    isReady: async () => existsSync(socket),
  });
  await agent.start();
  run('ssh-keygen', '-t', 'ed25519', '-N', '', '-f', 'key');
  run('ssh-add', 'key');
  const [, fingerprint] = run('ssh-keygen', '-l', '-f', 'key.pub').split(' ');

  const port = await freePort();
  const server = new ServerProcess({
    name: 'litewitness',
    directory,
    command: [
      join(BIN, 'litewitness'),
      ...['-name', 'witness.example', '-key', fingerprint],
      ...['-ssh-agent', socket, '-listen', `${LOOPBACK}:${port}`],
    ],
    isReady: () => isListening(port),
  });
  await server.start();
  return {
    url: `http://${LOOPBACK}:${port}`,
    key: /vkey="?([^\s"]+)/.exec(readFileSync(server.logFile, 'utf8'))[1],
    /** Tells it of a log, by the verifier key that `checkpoint --json` prints. */
    follow(verifierKey) {
      const origin = ['-origin', verifierKey.split('+')[0]];
      run(join(BIN, 'witnessctl'), 'add-log', ...origin);
      run(join(BIN, 'witnessctl'), 'add-key', ...origin, '-key', verifierKey);
    },
    stop: () => Promise.all([server.stop('SIGKILL'), agent.stop('SIGKILL')]),
  };
}
