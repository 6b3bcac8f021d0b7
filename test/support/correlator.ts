import { certificateOf } from './events.ts';

export function failureOf(id, error, name = 'Bea') {
  const certificate = certificateOf(name);
  return { id, at: 1772442007000, ownTime: true, error, certificate };
}

/** Talks to a board's correlator directly, with times of the test's choice. */
export function signalCorrelator(deployment, board, failures, options = {}) {
  const { maxHistoryLength, windowMs = 1000, memoryMs = 60_000 } = options;
  const { tenantId, electionEventId, name } = board;
  const address = { tenantId, electionEventId, board: name };
  const times = { windowMs, memoryMs };
  return deployment.client.workflow.signalWithStart('correlateFailures', {
    workflowId: `correlate-${name}`,
    taskQueue: deployment.temporal.taskQueue,
    args: [{ address, times, maxHistoryLength }],
    signal: 'reportFailures',
    signalArgs: [{ ...times, failures }],
  });
}
