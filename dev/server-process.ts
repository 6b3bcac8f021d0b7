import { spawn, type ChildProcess } from 'node:child_process';
import {
  closeSync,
  existsSync,
  mkdirSync,
  openSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

export interface ServerSpec {
  name: string;
  /** Its working folder, which also takes its log. */
  directory: string;
  command: string[];
  env?: Record<string, string>;
  user?: { uid: number; gid: number };
  /** Default: SIGTERM. */
  stopSignal?: NodeJS.Signals;
  isReady: () => Promise<boolean>;
}

const START_TIMEOUT_MS = 180_000;
const STOP_TIMEOUT_MS = 40_000;

// The server leads its own process group, beside a shell that reads a pipe
// from us. If we die, even by SIGKILL, the pipe closes and the group is ended.
const WITH_WATCHDOG = `exec 3<&0
( trap '' TERM; read _ <&3; kill -TERM 0; n=0
  while [ $n -lt 10 ] && kill -0 $$; do sleep 1; n=$((n+1)); done
  kill -KILL 0 ) >/dev/null 2>&1 &
exec "$@" </dev/null 3<&-`;

function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // A container may have no init to reap orphans, and a zombie still takes signals.
    const stat = `/proc/${pid}/stat`;
    return !(existsSync(stat) && /\) Z /.test(readFileSync(stat, 'utf8')));
  } catch {
    return false;
  }
}

/** A local server that cannot outlive this process. It can start again. */
export class ServerProcess {
  private running?: { child: ChildProcess; exited: Promise<void> };
  private readonly pidFile: string;
  readonly logFile: string;
  /** Called if the server ends by itself once it was ready. */
  onCrash?: (error: Error) => void;

  constructor(private readonly spec: ServerSpec) {
    this.pidFile = join(spec.directory, `${spec.name.toLowerCase()}.pid`);
    this.logFile = join(spec.directory, `${spec.name.toLowerCase()}.log`);
  }

  get pid(): number | undefined {
    return this.running?.child.pid;
  }

  async start(signal?: AbortSignal): Promise<void> {
    const { name, isReady } = this.spec;
    await this.awaitPredecessor(signal);
    const running = (this.running = this.launch());
    let ended = false;
    void running.exited.then(() => (ended = true));
    const deadline = Date.now() + START_TIMEOUT_MS;
    try {
      while (!(await isReady())) {
        if (ended || Date.now() > deadline) {
          throw new Error(`${name} did not start: see ${this.logFile}`);
        }
        await sleep(100, undefined, { signal });
      }
    } catch (error) {
      await this.stop();
      throw error;
    }
    void running.exited.then(() => {
      if (this.running !== running) return;
      this.onCrash?.(new Error(`${name} stopped: see ${this.logFile}`));
    });
  }

  /** Resolves to the exit code, which a killed server does not have. */
  async stop(
    signal = this.spec.stopSignal ?? 'SIGTERM',
  ): Promise<number | null> {
    const { running } = this;
    if (!running) return null;
    this.running = undefined;
    running.child.kill(signal);
    const timer = setTimeout(
      () => running.child.kill('SIGKILL'),
      STOP_TIMEOUT_MS,
    );
    await running.exited;
    clearTimeout(timer);
    rmSync(this.pidFile, { force: true });
    return running.child.exitCode;
  }

  private launch() {
    const { directory, command, env, user } = this.spec;
    mkdirSync(directory, { recursive: true });
    const log = openSync(this.logFile, 'a');
    const child = spawn('/bin/sh', ['-c', WITH_WATCHDOG, 'sh', ...command], {
      cwd: directory,
      // No variable of the user's shell may reconfigure a local server.
      env: { PATH: process.env.PATH, HOME: directory, LANG: 'C.UTF-8', ...env },
      stdio: ['pipe', log, log],
      detached: true,
      ...user,
    });
    closeSync(log);
    writeFileSync(this.pidFile, String(child.pid));
    const exited = new Promise<void>((resolve) => {
      child.on('error', () => resolve());
      child.on('exit', () => {
        endGroup(child);
        resolve();
      });
    });
    return { child, exited };
  }

  /** After a SIGKILL, the last server may still be closing its files. */
  private async awaitPredecessor(signal?: AbortSignal): Promise<void> {
    if (!existsSync(this.pidFile)) return;
    const pid = Number(readFileSync(this.pidFile, 'utf8'));
    const deadline = Date.now() + STOP_TIMEOUT_MS;
    while (pid > 0 && isAlive(pid) && Date.now() < deadline) {
      await sleep(100, undefined, { signal });
    }
  }
}

function endGroup({ pid }: ChildProcess): void {
  try {
    if (pid) process.kill(-pid, 'SIGKILL');
  } catch {
    // Nothing was left of it.
  }
}
