import { CHECKPOINTS, latestCheckpoint } from '../../ledger/checkpoints.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { deploymentPerTest } from '../support/deployment.ts';
import { logins } from '../support/events.ts';
import { waitUntil } from '../support/wait.ts';
import { siteServer } from '../web/serve.ts';
import { insert, recordsOf } from './sealed-support.ts';

const deploy = deploymentPerTest();
const serve = siteServer();

it('raises an alarm for a forged row, and for a forger who stops the checkpoints', async () => {
  const deployment = await deploy({ ELECTORAL_LOG_CHECKPOINT_SECONDS: '1' });
  const board = await deployment.newBoard();
  const service = await deployment.start();
  const gauge = (name) => service.metric(`${name}{board="${board.name}"}`);
  const covered = (size) =>
    waitUntil(async () =>
      expect(await latestCheckpoint(board)).toMatchObject({ size }),
    );
  await deployment.publish(logins(board, 3));
  await covered(3);

  const [genuine] = await recordsOf(board, MESSAGES);
  await insert(board, MESSAGES, { ...genuine, id: 4 });
  await covered(4);
  await waitUntil(async () => expect(await gauge('unsealed_rows')).toBe(1));
  expect(await gauge('checkpoint_failed_at_seconds')).toBeFalsy();

  const before = Date.now() / 1000;
  await board.ledger.execute(
    board.name,
    `DELETE FROM ${CHECKPOINTS.name} WHERE first_row = 4`,
  );
  await insert(board, MESSAGES, { ...genuine, id: 5 });
  await waitUntil(async () =>
    expect(await gauge('checkpoint_failed_at_seconds')).toBeGreaterThan(before),
  );
  expect(service.log()).toContain('the checkpoint for 4 rows was deleted');

  const overview = `${await serve(deployment.env)}?board=${board.name}`;
  await waitUntil(async () =>
    expect(await (await fetch(overview)).text()).toMatch(
      /tile plain"\s+aria-label="Last checkpoint".*?3 rows.*?does not verify/s,
    ),
  );
});
