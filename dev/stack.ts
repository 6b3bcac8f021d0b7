import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Progress } from './binaries.ts';
import { startImmudb } from './immudb.ts';
import { ensureRabbitmq, startRabbitmq } from './rabbitmq.ts';
import type { ServerProcess } from './server-process.ts';
import { startTemporal, type TemporalStartOptions } from './temporal.ts';
import { ensureTemporal } from './temporal-install.ts';

export interface StackOptions {
  directory: string;
  ledger: 'immudb' | 'sqlite';
  temporal: Omit<TemporalStartOptions, 'directory' | 'program' | 'signal'>;
  /** A broker to use in place of a private one. */
  amqpUrl?: string;
  immudbArgs?: string[];
  progress: Progress;
  signal?: AbortSignal;
}

type ServerName = 'rabbitmq' | 'epmd' | 'temporal' | 'immudb';

const STILL_WAITING_MS = 10_000;

/** RabbitMQ, Temporal and a ledger, all on loopback. */
export class Stack {
  /** The variables that point the service at these servers. */
  readonly env: Record<string, string> = {};
  readonly servers: Partial<Record<ServerName, ServerProcess>> = {};

  private constructor(private readonly options: StackOptions) {}

  /** Starts them side by side. If one fails, none is left running. */
  static async start(options: StackOptions): Promise<Stack> {
    const stack = new Stack(options);
    const results = await Promise.allSettled([
      stack.startBroker(),
      stack.startTemporal(),
      stack.startLedger(),
    ]);
    const failure = results.find((result) => result.status === 'rejected');
    if (!failure) return stack;
    await stack.stop();
    throw failure.reason;
  }

  async stop(signal?: NodeJS.Signals): Promise<void> {
    const { epmd, ...others } = this.servers;
    await Promise.all(Object.values(others).map((each) => each.stop(signal)));
    await epmd?.stop();
  }

  private async startBroker(): Promise<void> {
    const { amqpUrl, directory, progress, signal } = this.options;
    if (amqpUrl) return void (this.env.AMQP_ADDR = amqpUrl);
    const program = await ensureRabbitmq(progress, signal);
    const { server, epmd, url } = await this.step('RabbitMQ', () =>
      startRabbitmq({
        directory: join(directory, 'rabbitmq'),
        program,
        signal,
      }),
    );
    Object.assign(this.servers, { rabbitmq: server, epmd });
    this.env.AMQP_ADDR = url;
  }

  private async startTemporal(): Promise<void> {
    const { temporal, progress, signal } = this.options;
    const directory = join(this.options.directory, 'temporal');
    const program = await ensureTemporal(progress, signal);
    const { server, address, uiUrl } = await this.step('Temporal', () =>
      startTemporal({ ...temporal, directory, program, signal }),
    );
    this.servers.temporal = server;
    this.env.TEMPORAL_ADDRESS = address;
    this.env.TEMPORAL_UI_URL = uiUrl;
  }

  private async startLedger(): Promise<void> {
    const { ledger, immudbArgs: extraArgs, signal } = this.options;
    const directory = join(this.options.directory, ledger);
    this.env.ELECTORAL_LOG_LEDGER = ledger;
    if (ledger === 'sqlite') {
      // The folder records the choice, even before the first board exists.
      mkdirSync(directory, { recursive: true });
      this.env.ELECTORAL_LOG_SQLITE_DIR = directory;
      return;
    }
    const { server, env } = await this.step('immudb', () =>
      startImmudb({ directory, extraArgs, signal }),
    );
    this.servers.immudb = server;
    Object.assign(this.env, env);
  }

  private async step<T>(name: string, start: () => Promise<T>): Promise<T> {
    const { progress } = this.options;
    const startedAt = Date.now();
    const seconds = () => Math.round((Date.now() - startedAt) / 1000);
    progress(`Starting ${name}`);
    const reminder = setInterval(
      () => progress(`Still waiting for ${name} (${seconds()} s)`),
      STILL_WAITING_MS,
    );
    const started = await start().finally(() => clearInterval(reminder));
    progress(`${name} is ready (${seconds()} s)`);
    return started;
  }
}
