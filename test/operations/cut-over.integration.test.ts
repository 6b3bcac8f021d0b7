import { withBroker, withChannel } from '../../clients/queue/connection.ts';
import { toEnvelope } from '../../clients/queue/envelope.ts';
import { checkWindmillStopped } from '../../operations/doctor/cut-over.ts';
import { fillQueue } from '../support/dead-letters.ts';
import { deploymentPerTest, rowsOf } from '../support/deployment.ts';
import { runDoctor } from '../support/doctor.ts';
import { login } from '../support/events.ts';
import { waitUntil } from '../support/wait.ts';

const deploy = deploymentPerTest();

it('passes only once Windmill has stopped and drained', async () => {
  const deployment = await deploy();
  const {
    queue,
    env: { ENV_SLUG: slug },
  } = deployment;
  const [beat, batch] = ['beat', 'batch'].map(
    (kind) => `${slug}_electoral_log_${kind}_queue`,
  );
  const expectStatuses = (...expected) =>
    waitUntil(async () => {
      const findings = await checkWindmillStopped({ queue, slug });
      expect(findings.map(({ status }) => status)).toEqual(expected);
    }, 20_000);
  await expectStatuses('warning', 'warning', 'ok');

  const board = await deployment.newBoard();
  await deployment.publish(login(board, 'Ana'));
  await fillQueue(queue, beat);
  await fillQueue(queue, batch, undefined, [toEnvelope('batch', '[]')]);
  await withBroker(queue, (connection) =>
    withChannel(connection, async (windmill) => {
      const ticks = await windmill.consume(beat, () => {});
      expect(await runDoctor(deployment, ['--cut-over'])).toMatchObject({
        code: 1,
        failed: ["Windmill's beat queue", "Windmill's batch queue"],
      });
      await windmill.cancel(ticks.consumerTag);
      await expectStatuses('ok', 'failed', 'ok');

      // The queue counts no message while a worker holds the last batch.
      const held = await new Promise((resolve) =>
        windmill.consume(batch, resolve),
      );
      await expectStatuses('ok', 'failed', 'ok');
      windmill.ack(held);
    }),
  );
  await expectStatuses('ok', 'ok', 'ok');
  expect(await runDoctor(deployment, ['--cut-over'])).toMatchObject({
    code: 0,
    failed: [],
  });

  await withBroker(queue, (connection) =>
    withChannel(connection, async (stranger) => {
      await stranger.consume(queue.queue, () => {});
      await expectStatuses('ok', 'ok', 'failed');
    }),
  );

  // RabbitMQ held the event meanwhile.
  await deployment.start();
  await rowsOf(board, 1);
  await expectStatuses('ok', 'ok', 'ok');
});
