import { randomUUID } from 'node:crypto';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { printNote } from '../cli/output.ts';
import { startService, type LocalService } from '../dev/service.ts';
import { Stack } from '../dev/stack.ts';
import {
  toBoardName,
  type ElectionEvent,
} from '../core/events/election-event.ts';
import { SEARCH_ATTRIBUTE_CLI_TYPES } from '../core/events/search-attributes.ts';
import type { Ledger, LedgerKind } from '../ledger/ledger.ts';
import { openLedger } from '../ledger/open.ts';
import type { Board } from '../ledger/select.ts';
import { MESSAGES } from '../ledger/tables.ts';
import { generateKeyText, SigningKey } from '../core/statements/keys.ts';
import {
  readLedgerSettings,
  readQueueSettings,
} from '../settings/connections.ts';
import { readSettings } from '../settings/reader.ts';
import { retryWithBackoff } from '../core/concurrency/waiting.ts';
import { cpuSecondsOf } from './processes.ts';
import { CLI, makeTemporaryDirectory } from './setup.ts';

export type BenchBoard = Board & ElectionEvent;

export interface ServiceTuning {
  args?: string[];
  env?: Record<string, string>;
}

const IDLE_CPU_SHARE = 0.1;
const MAX_SETTLE_SECONDS = 300;

/** The real servers that every measurement of one run shares. */
export class Rig {
  readonly key: SigningKey;
  private readonly keyFile: string;
  private slug = '';

  private constructor(
    readonly directory: string,
    readonly stack: Stack,
    readonly ledger: Ledger,
    readonly findsIncidents: boolean,
  ) {
    const keyText = generateKeyText();
    this.key = SigningKey.parse(keyText);
    this.keyFile = join(directory, 'board.key');
    writeFileSync(this.keyFile, keyText);
  }

  static async start(kind: LedgerKind, findsIncidents: boolean): Promise<Rig> {
    const directory = makeTemporaryDirectory();
    const stack = await Stack.start({
      directory,
      ledger: kind,
      temporal: { searchAttributes: SEARCH_ATTRIBUTE_CLI_TYPES },
      progress: printNote,
    });
    const ledger = await openLedger(
      readSettings(stack.env, readLedgerSettings),
    );
    return new Rig(directory, stack, ledger, findsIncidents);
  }

  get queue() {
    return readSettings(this.env, readQueueSettings);
  }

  private get env() {
    const own = { ENV_SLUG: this.slug, ELECTORAL_LOG_KEY_FILE: this.keyFile };
    return { ...this.stack.env, ...own };
  }

  /** Begins a measurement: empty boards, and a queue and task queue of its own. */
  async newBoards(count: number): Promise<BenchBoard[]> {
    this.slug = `b${randomUUID().slice(0, 8)}`;
    // immudb keeps earlier boards in memory, which would slow the later measurements.
    await this.stack.servers.immudb?.stop();
    await this.stack.servers.immudb?.start();
    await retryWithBackoff(
      () => this.ledger.ping(),
      () => undefined,
      AbortSignal.timeout(60_000),
    );
    const boards: BenchBoard[] = [];
    while (boards.length < count) {
      const event = { tenantId: randomUUID(), electionEventId: randomUUID() };
      const name = toBoardName(this.slug, event);
      await this.ledger.createBoard(name);
      boards.push({ ...event, name, ledger: this.ledger });
    }
    return boards;
  }

  async newBoard(): Promise<BenchBoard> {
    return (await this.newBoards(1))[0] as BenchBoard;
  }

  async withService<T>(
    { args = [], env: more }: ServiceTuning,
    use: (service: LocalService) => Promise<T>,
  ): Promise<T> {
    const { directory } = this;
    const env: Record<string, string> = { ...this.env, ...more };
    if (!this.findsIncidents) env.ELECTORAL_LOG_INCIDENTS = 'off';
    const service = await startService({ main: CLI, directory, env, args });
    return use(service).finally(() => service.server.stop());
  }

  /** Returns how to read the CPU microseconds for each event since now, by server. */
  startCpuClock(others: Record<string, number | undefined> = {}) {
    const { rabbitmq, temporal, immudb } = this.stack.servers;
    const pids = {
      rabbitmq: rabbitmq?.pid,
      temporal: temporal?.pid,
      immudb: immudb?.pid,
    };
    const clocks = Object.entries({ ...pids, ...others }).map(
      ([name, pid]) => ({ name, pid, before: cpuSecondsOf(pid) }),
    );
    return (events: number): Record<string, number> =>
      Object.fromEntries(
        clocks.map(({ name, pid, before }) => [
          name,
          Math.round((1e6 * (cpuSecondsOf(pid) - before)) / events),
        ]),
      );
  }

  /** Reads through each of Sequent's indexes, so that immudb writes out what it holds of them in memory. */
  private async flushIndexes({ name }: Board): Promise<void> {
    if (this.ledger.kind !== 'immudb') return;
    for (const columns of MESSAGES.indexes ?? []) {
      const sql = `SELECT id FROM ${MESSAGES.name} USE INDEX ON (${columns.join(', ')}) LIMIT 1`;
      await this.ledger.query(name, sql);
    }
  }

  /** What the boards take in the ledger's folder, once it has come to rest. */
  async bytesOnDisk(boards: Board[]): Promise<number> {
    for (const board of boards) await this.flushIndexes(board);
    await this.settle();
    const directory = join(this.directory, this.ledger.kind);
    return readdirSync(directory, { recursive: true, encoding: 'utf8' })
      .filter((path) => boards.some(({ name }) => path.includes(name)))
      .map((path) => statSync(join(directory, path), { throwIfNoEntry: false }))
      .reduce((sum, stats) => sum + (stats?.isFile() ? stats.size : 0), 0);
  }

  /** immudb indexes in the background, at the cost of whatever runs next. */
  async settle(): Promise<void> {
    for (let second = 0; second < MAX_SETTLE_SECONDS; second++) {
      const stopClock = this.startCpuClock();
      await sleep(1000);
      const used = Object.values(stopClock(1)).reduce((a, b) => a + b);
      if (used < 1e6 * IDLE_CPU_SHARE) return;
    }
  }

  async stop(): Promise<void> {
    this.ledger.close();
    await this.stack.stop('SIGKILL');
  }
}
