import type { ActivityOptions } from '@temporalio/workflow';

/** For work that must happen, however long its cause of failure lasts. */
export const UNTIL_IT_WORKS = {
  startToCloseTimeout: '2 minutes',
  // This is how soon another worker takes over from a dead one.
  heartbeatTimeout: '10 seconds',
  retry: { initialInterval: '500 ms', maximumInterval: '30 seconds' },
} satisfies ActivityOptions;
