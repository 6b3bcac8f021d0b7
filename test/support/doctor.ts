import { NO_EVIDENCE, runChecks } from '../../operations/checks/index.ts';
import { checkBroker } from '../../operations/doctor/broker.ts';
import { jsonLines } from './cli.ts';

/** What `doctor` finds in RabbitMQ. */
export async function checkQueues(settings) {
  const evidence = { ...NO_EVIDENCE, queue: () => settings };
  return [
    ...(await checkBroker(settings)),
    ...(await runChecks(['queue'], evidence)),
  ];
}

/** Runs `doctor`, and gives its exit code and its findings by check. */
export async function runDoctor(deployment, args = [], env = {}, timings = {}) {
  const { code, stdout } = await deployment.cli(['doctor', '--json', ...args], {
    env,
    timings,
  });
  const findings = jsonLines(stdout);
  return {
    code,
    failed: findings
      .filter(({ status }) => status === 'failed')
      .map(({ check }) => check),
    findings,
    checks: Object.fromEntries(findings.map((each) => [each.check, each])),
  };
}
