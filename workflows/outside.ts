import { workflowInfo, type ActivityOptions } from '@temporalio/workflow';
import { UNTIL_IT_WORKS } from './retry.ts';

/** The type of the failure when a witness refuses a fork. */
export const FORK = 'fork';
/** The activity's id from then on: a witness that goes down has not taken back its refusal. */
export const AFTER_FORK = 'after-fork';

/** Calls to others' servers have their own slots, so a slow one delays no row or checkpoint. */
export const toOutsideQueue = (taskQueue: string) => `${taskQueue}-outside`;

export function outsideCall(): ActivityOptions {
  return {
    ...UNTIL_IT_WORKS,
    taskQueue: toOutsideQueue(workflowInfo().taskQueue),
    retry: { initialInterval: '1 second', maximumInterval: '1 minute' },
  };
}
