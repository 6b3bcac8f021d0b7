import { join } from 'node:path';
import { CompleteAsyncError, Context } from '@temporalio/activity';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import { Worker } from '@temporalio/worker';
import { installRuntime } from '../../clients/temporal/runtime.ts';
import { startTemporal } from '../../dev/temporal.ts';
import { ensureTemporal } from '../../dev/temporal-install.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import { SqliteLedger } from '../../ledger/sqlite/index.ts';
import { scratchDirectory } from '../support/cli.ts';
import { boardKey } from '../support/rows.ts';
import { activitiesFor, createTestBoard } from './support.ts';

let temporal;
let environment;
let ledger;

afterAll(async () => {
  ledger?.close();
  await environment?.teardown();
  await temporal?.server.stop('SIGKILL');
});

const directory = scratchDirectory();

beforeAll(async () => {
  installRuntime();
  temporal = await startTemporal({
    directory: directory.path,
    program: await ensureTemporal(console.warn),
    searchAttributes: { Unused: 'Keyword' },
  });
  environment = await TestWorkflowEnvironment.createFromExistingServer({
    address: temporal.address,
  });
  ledger = new SqliteLedger(join(directory.path, 'sqlite'));
});

it('covers a backlog in steps, and only then fails for a board without a key', async () => {
  const keyless = await createTestBoard(ledger, 'myslugtenanta');
  const busy = await createTestBoard(ledger, 'myslugtenantb');
  await keyless.append(1);
  await busy.append(5);
  const worker = await Worker.create({
    connection: environment.nativeConnection,
    taskQueue: 'test',
    workflowBundle: {
      codePath: join(import.meta.dirname, '../../dist/workflows/bundle.js'),
    },
    activities: activitiesFor(ledger, {
      rowsPerCall: 2,
      keyFor: async (name) => (name === busy.name ? boardKey : undefined),
    }),
  });
  const run = worker.runUntil(
    environment.client.workflow.execute('checkpointBoards', {
      taskQueue: 'test',
      workflowId: 'checkpoints',
    }),
  );
  await expect(run).rejects.toMatchObject({
    cause: {
      message: `1 of the boards got no checkpoint. ${keyless.name}: the board has no signing key`,
    },
  });
  expect((await latestCheckpoint(busy)).size).toBe(5);
});

it('takes a step over from a worker that has died, once its heartbeats stop', async () => {
  const worker = await Worker.create({
    connection: environment.nativeConnection,
    taskQueue: 'dying',
    workflowBundle: {
      codePath: join(import.meta.dirname, '../../dist/workflows/bundle.js'),
    },
    activities: {
      async listBoardsToCheckpoint() {
        if (Context.current().info.attempt > 1) return [];
        throw new CompleteAsyncError();
      },
    },
  });
  const handle = await environment.client.workflow.start('checkpointBoards', {
    taskQueue: 'dying',
    workflowId: 'dying',
  });
  await worker.runUntil(handle.result());
  const { events } = await handle.fetchHistory();
  const [started] = events.flatMap(
    (event) => event.activityTaskStartedEventAttributes ?? [],
  );
  expect(started.lastFailure.message).toMatch(/heartbeat/i);
});
