import messages from 'immudb-node/dist/src/proto/schema_pb.js';
import { findImmudb } from '../../dev/immudb.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import {
  attemptsOf,
  deploymentPerTest,
  rowsOf,
} from '../support/deployment.ts';
import { runDoctor } from '../support/doctor.ts';
import {
  administer,
  createUser,
  READ,
  READ_WRITE,
} from '../support/immudb-admin.ts';
import { pair } from '../support/events.ts';
import { startPostgres } from '../../dev/postgres.ts';
import { waitUntil } from '../support/wait.ts';

const deploy = deploymentPerTest();

function addBoard(deployment, { IMMUDB_USER }, board) {
  const request = new messages.ChangePermissionRequest()
    .setUsername(IMMUDB_USER)
    .setDatabase(board.name)
    .setPermission(READ_WRITE);
  return administer(deployment, 'changePermission', request);
}

function grant({ IMMUDB_USER }, { ledger, name }, privileges) {
  return ledger.execute(
    name,
    `GRANT ${privileges} ON DATABASE ${name} TO USER ${IMMUDB_USER}`,
  );
}

(findImmudb() ? describe : describe.skip)('an immudb user', () => {
  it('on several boards is told which is denied, and works with the grants of the manual', async () => {
    const deployment = await deploy({ ELECTORAL_LOG_CHECKPOINT_SECONDS: '1' });
    const [first, second] = [
      await deployment.newBoard(),
      await deployment.newBoard(),
    ];
    const env = await createUser(deployment, { name: 'defaultdb' }, READ_WRITE);
    await addBoard(deployment, env, first);
    await addBoard(deployment, env, second);

    const denial = `denies this user board ${first.name}`;
    for (const args of [
      ['search'],
      ['attempts'],
      ['verify', '--board', first.name],
    ]) {
      expect(await deployment.cli(args, { env })).toMatchObject({
        code: 2,
        stderr: expect.stringContaining(denial),
      });
    }
    await deployment.start({ env });
    const failedRun = await waitUntil(async () => {
      const [{ workflowId }] = await deployment.workflows(
        "WorkflowType = 'checkpointBoards' AND ExecutionStatus = 'Failed'",
      );
      return deployment.client.workflow.getHandle(workflowId);
    });
    await expect(failedRun.result()).rejects.toMatchObject({
      cause: { message: expect.stringContaining(denial) },
    });

    await grant(env, first, 'SELECT, INSERT');
    const { code, checks } = await runDoctor(deployment, [], env);
    expect(code).toBe(1);
    expect(checks[`${first.name}: access`].status).toBe('failed');
    expect(checks[`${second.name}: access`].status).toBe('ok');

    await grant(env, first, 'SELECT, INSERT, CREATE');
    for (const board of [first, second]) {
      await deployment.publish(pair(board, 'Bea'));
    }
    for (const board of [first, second]) {
      await rowsOf(board, 2);
      await attemptsOf(board, 1);
      await waitUntil(async () =>
        expect((await latestCheckpoint(board)).size).toBe(2),
      );
    }
    await waitUntil(
      async () =>
        expect((await runDoctor(deployment, [], env)).failed).toEqual([]),
      30_000,
    );
    expect(await deployment.cli(['search'], { env })).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('only the boards that were granted'),
    });
  });

  it('fails doctor on a board that only Hasura shows it', async () => {
    const deployment = await deploy();
    const [granted, hidden] = [
      await deployment.newBoard(),
      await deployment.newBoard(),
    ];
    const user = await createUser(deployment, granted, READ_WRITE);
    const postgres = await startPostgres();
    try {
      for (const [database_name, is_archived] of [
        [hidden.name, false],
        ['archived', true],
      ]) {
        await postgres.admin.query(
          'INSERT INTO sequent_backend.election_event (bulletin_board_reference) VALUES ($1)',
          [{ database_name, is_archived }],
        );
      }
      const { failed } = await runDoctor(deployment, [], {
        ...postgres.env,
        ...user,
      });
      expect(failed.filter((check) => check.endsWith('access'))).toEqual([
        `${hidden.name}: access`,
      ]);
    } finally {
      await postgres.stop();
    }
  });

  it('who may only read fails doctor', async () => {
    const deployment = await deploy();
    const board = await deployment.newBoard();
    const env = await createUser(deployment, board, READ);
    const { code, stdout } = await deployment.cli(['doctor'], { env });
    expect(stdout).toMatch(new RegExp(`failed +${board.name}: access`));
    expect(code).toBe(1);
  });
});
