import { randomUUID } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Connection } from '@temporalio/client';
import { scanLogEntries } from '../../audit/log-entries.ts';
import { toScheduleId } from '../../clients/temporal/schedules.ts';
import { isListening } from '../../dev/ports.ts';
import { startService } from '../../dev/service.ts';
import { toBoardName } from '../../core/events/election-event.ts';
import { scanFailedAttempts } from '../../ledger/attempts.ts';
import { openLedger } from '../../ledger/open.ts';
import { inspectQueue, withBroker } from '../../clients/queue/connection.ts';
import { visitDeadLetters } from '../../clients/queue/dead-letters.ts';
import { publish } from '../../clients/queue/publish.ts';
import {
  readLedgerSettings,
  readQueueSettings,
  readTemporalSettings,
} from '../../settings/connections.ts';
import { readSettings } from '../../settings/reader.ts';
import { onTaskQueue } from '../../operations/backlog.ts';
import { toClient } from '../../clients/temporal/client.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { COMPILE_CACHE, getMainPath, runCli } from './cli.ts';
import { temporaryDirectory } from './directories.ts';
import { collect } from './rows.ts';
import { waitUntil } from './wait.ts';

export const sharedServers = () => JSON.parse(process.env.TEST_SERVERS);

/** One installation on real servers, with its own queue, task queue and boards. */
export class Deployment {
  directory = temporaryDirectory();
  services = [];

  static async create(env = {}, servers = sharedServers()) {
    const it = new Deployment();
    const keyFile = join(it.directory.path, 'board.key');
    writeFileSync(keyFile, vectors.keys.system.private_der_b64);
    it.env = {
      ...servers,
      ENV_SLUG: `t${randomUUID().slice(0, 8)}`,
      ELECTORAL_LOG_KEY_FILE: keyFile,
      ELECTORAL_LOG_PAIR_WINDOW_MS: '1000',
      ELECTORAL_LOG_CHECKPOINT_SECONDS: '0',
      ...env,
    };
    it.queue = readSettings(it.env, readQueueSettings);
    it.temporal = readSettings(it.env, readTemporalSettings);
    it.ledger = await openLedger(readSettings(it.env, readLedgerSettings));
    it.connection = Connection.lazy({ address: it.temporal.address });
    it.client = toClient(it.connection, it.temporal);
    return it;
  }

  async close() {
    await Promise.all(
      this.services.map(({ server }) => server.stop('SIGKILL')),
    );
    if (this.services.length > 0) await this.deleteSchedules();
    this.ledger.close();
    await this.connection.close();
    this.directory.remove();
  }

  /** A schedule would keep the shared Temporal busy for the rest of the run. */
  async deleteSchedules() {
    const { taskQueue, address, tls } = this.temporal;
    // A test may have stopped its own Temporal, and the client would retry for long.
    if (tls || !(await isListening(Number(address.split(':')[1])))) return;
    // Most do not exist.
    await Promise.allSettled(
      ['checkpoints', 'comparison', 'authorities'].map((name) =>
        this.client.schedule
          .getHandle(toScheduleId({ name, taskQueue }))
          .delete(),
      ),
    );
  }

  /** Starts `electoral-log run`. */
  async start({ env = {}, root, ...options } = {}) {
    const service = await startService({
      main: getMainPath(root),
      directory: this.directory.path,
      env: { NODE_COMPILE_CACHE: COMPILE_CACHE, ...this.env, ...env },
      ...options,
    });
    this.services.push(service);
    const get = (path) => fetch(service.url + path);
    return {
      ...service,
      get,
      log: () => readFileSync(service.server.logFile, 'utf8'),
      /** The sum over the series whose line starts with this name. */
      metric: async (name) =>
        (await (await get('/metrics')).text())
          .split('\n')
          .filter((line) => line.startsWith(`electoral_log_${name}`))
          .reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0),
    };
  }

  cli(args, { env = {}, ...options } = {}) {
    return runCli(args, { env: { ...this.env, ...env }, ...options });
  }

  async newBoard({ create = true, ...ids } = {}) {
    const event = {
      tenantId: randomUUID(),
      electionEventId: randomUUID(),
      ...ids,
    };
    const name = toBoardName(this.env.ENV_SLUG, event);
    if (create) await this.ledger.createBoard(name);
    return { ...event, name, ledger: this.ledger };
  }

  publish(...messages) {
    return publish(this.queue, messages.flat());
  }

  /** Messages that wait in the broker for a consumer. */
  async queued() {
    const counts = await withBroker(this.queue, (connection) =>
      inspectQueue(connection, this.queue.queue),
    );
    return counts?.messageCount;
  }

  async deadLetters() {
    const letters = [];
    await visitDeadLetters(this.queue, { replay: false }, (letter) =>
      letters.push(letter),
    );
    return letters;
  }

  workflows(condition = "WorkflowType = 'recordEvents'") {
    const query = onTaskQueue(this.temporal.taskQueue, condition);
    return collect(this.client.workflow.list({ query }));
  }

  /** Waits until Temporal has taken `count` groups and none is still running. */
  drained(count = 1) {
    return waitUntil(async () => {
      const all = await this.workflows();
      expect(all.length).toBeGreaterThanOrEqual(count);
      expect(all.filter(({ status }) => status.name === 'RUNNING')).toEqual([]);
      return all;
    });
  }

  /** The description of a workflow that is retrying an activity. */
  stuckWorkflow(board) {
    return waitUntil(async () => {
      const [{ workflowId }] = await this.workflows(
        `ElectoralBoard = '${board.name}' AND ElectoralOutcome = 'pending' AND ExecutionStatus = 'Running'`,
      );
      const found = await this.client.workflow.getHandle(workflowId).describe();
      expect(found.raw.pendingActivities[0].attempt).toBeGreaterThan(1);
      return found;
    });
  }
}

function untilCounted(read, count, timeoutMs) {
  return waitUntil(async () => {
    const found = await collect(read());
    expect(found.length).toBe(count);
    return found;
  }, timeoutMs);
}

export const rowsOf = (board, count, timeoutMs) =>
  untilCounted(() => scanLogEntries(board), count, timeoutMs);

export const attemptsOf = (board, count, timeoutMs) =>
  untilCounted(() => scanFailedAttempts(board), count, timeoutMs);

/** A deployment for each test of the file, closed after it. */
export function deploymentPerTest() {
  const open = [];
  afterEach(() => Promise.all(open.splice(0).map((each) => each.close())));
  return async (...args) => {
    open.push(await Deployment.create(...args));
    return open.at(-1);
  };
}
