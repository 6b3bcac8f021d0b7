import { randomBytes } from 'node:crypto';
import { withBroker, withChannel } from '../../clients/queue/connection.ts';
import { readReport } from '../../operations/reconcile/report.ts';
import { jsonLines } from './cli.ts';
import { waitUntil } from './wait.ts';

export const newKey = (id) => `${id}:${randomBytes(32).toString('base64')}`;

/** What `doctor` fails on, as `check: detail`. It must agree with the exit code. */
export async function doctorFailures(deployment, env = {}) {
  const { code, stdout } = await deployment.cli(['doctor', '--json'], { env });
  const failures = jsonLines(stdout)
    .filter(({ status }) => status === 'failed')
    .map(({ check, detail }) => `${check}: ${detail}`);
  expect(code).toBe(Math.min(1, failures.length));
  return failures;
}

export function expectGauge(service, name, value) {
  return waitUntil(async () => expect(await service.metric(name)).toBe(value));
}

/** `doctor` passes, and no alert's gauge stands. */
export async function expectWhole(deployment, service, env) {
  const gauges = ['lost_events', 'lost_workflows', 'unjudged_failures'];
  for (const name of [...gauges, 'stalled_workflows', 'check_failed']) {
    await expectGauge(service, name, 0);
  }
  expect(await doctorFailures(deployment, env)).toEqual([]);
}

/** Waits until this many acknowledged events are in the journal, and not stored. */
export function journalled(deployment, events) {
  return waitUntil(async () =>
    expect((await readReport(deployment.queue)).waiting.events).toBe(events),
  );
}

/** The text of the first message in a queue, which stays there. */
export function peek(deployment, queue) {
  return withBroker(deployment.queue, (connection) =>
    withChannel(connection, (channel) =>
      waitUntil(async () => (await channel.get(queue)).content.toString()),
    ),
  );
}

export function deleteWorkflow({ client, temporal }, workflowId) {
  return client.workflowService.deleteWorkflowExecution({
    namespace: temporal.namespace,
    workflowExecution: { workflowId },
  });
}
