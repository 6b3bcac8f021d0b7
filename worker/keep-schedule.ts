import type { Client } from '@temporalio/client';
import type { Logger } from '../clients/logger.ts';
import { describeTemporalError } from '../clients/temporal/client.ts';
import {
  ensureSchedule,
  findSchedule,
  type Schedule,
} from '../clients/temporal/schedules.ts';
import { pause } from '../core/concurrency/waiting.ts';

const RETRY_MS = 2_000;
const MAX_CHECK_INTERVAL_MS = 60_000;

/**
 * Sets a schedule, in the background: no row waits for it. It sets it again if
 * Temporal loses it, as it does with its database.
 */
export async function keepSchedule(
  client: Client,
  { seconds, ...schedule }: Schedule & { seconds: number },
  logger: Logger,
  stop: AbortSignal,
): Promise<void> {
  let isSet = false;
  while (!stop.aborted) {
    try {
      if (!isSet || !(await findSchedule(client, schedule))) {
        await ensureSchedule(client, schedule, seconds);
      }
      isSet = true;
      if (seconds === 0) return;
      await pause(Math.min(1000 * seconds, MAX_CHECK_INTERVAL_MS), stop);
    } catch (error) {
      logger.warn(
        `cannot schedule ${schedule.name}: ${describeTemporalError(error)}`,
      );
      await pause(RETRY_MS, stop);
    }
  }
}
