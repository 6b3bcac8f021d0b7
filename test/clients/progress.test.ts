import { isPaused, stateOf } from '../../clients/temporal/progress.ts';

// As server 1.31.0 reports them. A test cannot time the pause that gives the second.
const paused = { status: { name: 'PAUSED' }, closeTime: new Date(0), raw: {} };
const halfPaused = {
  status: { name: 'RUNNING' },
  raw: { workflowExtendedInfo: { pauseInfo: {} } },
};

it.each([paused, halfPaused])('takes a paused workflow as open: %j', (run) => {
  expect([stateOf(run), isPaused(run)]).toEqual(['open', true]);
});

it('takes a workflow as ended by its status alone', () => {
  const run = { status: { name: 'TERMINATED' }, raw: {} };
  expect([stateOf(run), isPaused(run)]).toEqual(['ended', false]);
});
