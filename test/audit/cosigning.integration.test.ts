import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import { NOTES } from '../../ledger/notes.ts';
import { deploymentPerTest } from '../support/deployment.ts';
import { login } from '../support/events.ts';
import { expectGauge } from '../support/reconciling.ts';
import { waitUntil } from '../support/wait.ts';
import { startWitness } from './fake-witness.ts';
import { recordsOf } from './sealed-support.ts';

const deploy = deploymentPerTest();
const [witness, silent] = ['ana.example', 'silent.example'].map(startWitness);

it('cosigns once with two workers, waits for no silent witness, and remembers a fork', async () => {
  silent.isSilent = true;
  const deployment = await deploy({
    ELECTORAL_LOG_CHECKPOINT_SECONDS: '1',
    ELECTORAL_LOG_RECONCILE_SECONDS: '1',
    ELECTORAL_LOG_WITNESSES: `${silent.setting},${witness.setting}`,
  });
  const board = await deployment.newBoard();
  const both = [await deployment.start(), await deployment.start()];
  const labels = `{board="${board.name}",witness="ana.example"}`;
  const cosigned = (size) =>
    waitUntil(async () =>
      expect(await latestCheckpoint(board)).toMatchObject({
        size,
        text: expect.stringContaining('— ana.example '),
      }),
    );
  for (const size of [1, 2]) {
    await deployment.publish(login(board, 'Ana'));
    await cosigned(size);
  }
  expect(witness.requests).toBe(2);
  expect(await recordsOf(board, NOTES)).toHaveLength(2);
  await waitUntil(async () =>
    expect(
      await deployment.workflows("WorkflowType = 'cosignCheckpoint'"),
    ).toHaveLength(3),
  );

  witness.refusal = [409, '9\n'];
  await deployment.publish(login(board, 'Ana'));
  for (const service of both)
    await expectGauge(service, `witness_fork${labels}`, 1);
  witness.refusal = [503];
  expect(await Promise.all(both.map(({ server }) => server.stop()))).toEqual([
    0, 0,
  ]);
  const next = await deployment.start();
  await expectGauge(next, `witness_failing${labels}`, 1);
  expect(await next.metric(`witness_fork${labels}`)).toBe(1);

  witness.refusal = undefined;
  await cosigned(3);
  await expectGauge(next, `witness_fork${labels}`, 0);
  expect(await (await next.get('/metrics')).text()).toContain(
    `witness_failing${labels} 0`,
  );
});
