import {
  ScheduleAlreadyRunning,
  ScheduleNotFoundError,
  ScheduleOverlapPolicy,
  type Client,
  type ScheduleOptions,
} from '@temporalio/client';
import { withDeadline } from './client.ts';

export const SCHEDULES = {
  checkpoints: {
    workflowType: 'checkpointBoards',
    staticSummary: 'Sign a checkpoint for each board with new rows',
  },
  authorities: {
    workflowType: 'watchAuthorities',
    staticSummary: "Check each election's CAs, CRLs and OCSP responders",
  },
  comparison: {
    workflowType: 'compareBoards',
    staticSummary: "Compare each board with Keycloak's stored events",
  },
};

export interface Schedule {
  name: keyof typeof SCHEDULES;
  taskQueue: string;
}

/** Deployments that share a namespace differ in their task queue. */
export function toScheduleId({ name, taskQueue }: Schedule): string {
  return `${taskQueue}-${name}`;
}

export async function findSchedule(client: Client, schedule: Schedule) {
  const handle = client.schedule.getHandle(toScheduleId(schedule));
  return withDeadline(client, () => handle.describe()).catch(
    (error: unknown) => {
      if (!(error instanceof ScheduleNotFoundError)) throw error;
    },
  );
}

/** Creates or updates it. 0 seconds remove it. An operator's pause is kept. */
export async function ensureSchedule(
  client: Client,
  schedule: Schedule,
  seconds: number,
): Promise<void> {
  const scheduleId = toScheduleId(schedule);
  const handle = client.schedule.getHandle(scheduleId);
  if (seconds === 0) {
    return handle.delete().catch((error: unknown) => {
      if (!(error instanceof ScheduleNotFoundError)) throw error;
    });
  }
  const wanted = {
    spec: { intervals: [{ every: seconds * 1000 }] },
    action: {
      type: 'startWorkflow',
      ...SCHEDULES[schedule.name],
      workflowId: scheduleId,
      taskQueue: schedule.taskQueue,
      // A run that hangs would make the schedule skip every later one.
      workflowExecutionTimeout: '1 hour',
    },
    // One run covers everything, so missed runs need not be made up.
    policies: { overlap: ScheduleOverlapPolicy.SKIP, catchupWindow: '10s' },
  } satisfies Omit<ScheduleOptions, 'scheduleId'>;
  try {
    await client.schedule.create({
      scheduleId,
      ...wanted,
      state: { triggerImmediately: schedule.name === 'authorities' },
    });
  } catch (error) {
    if (!(error instanceof ScheduleAlreadyRunning)) throw error;
    await handle.update(({ state }) => ({ ...wanted, state }));
  }
}
