import type { Client } from '@temporalio/client';
import type { NativeConnection } from '@temporalio/worker';
import type { Logger } from '../clients/logger.ts';
import {
  connectToTemporal,
  describeTemporalError,
  toClient,
} from '../clients/temporal/client.ts';
import { probeTemporal } from '../clients/temporal/progress.ts';
import { Recorder } from '../clients/temporal/recorder.ts';
import { retryWithBackoff } from '../core/concurrency/waiting.ts';
import type { ServiceSettings } from '../settings/service.ts';

/** The service's one connection to Temporal. */
export interface Link {
  connection: NativeConnection;
  client: Client;
  recorder: Recorder;
}

/** Waits until the namespace answers, or `stop` aborts. */
export function openLink(
  { temporal, worker }: ServiceSettings,
  logger: Logger,
  stop: AbortSignal,
): Promise<Link> {
  const { address, taskQueue } = temporal;
  const open = async () => {
    const connection = await connectToTemporal(temporal);
    const client = toClient(connection, temporal);
    await probeTemporal(client).catch(async (error: unknown) => {
      await connection.close();
      throw error;
    });
    const eager = worker !== undefined;
    const recorder = new Recorder({ client, taskQueue, eager, logger });
    return { connection, client, recorder };
  };
  const warn = (error: unknown) =>
    logger.warn(
      `waiting for Temporal at ${address}: ${describeTemporalError(error)}`,
    );
  return retryWithBackoff(open, warn, stop);
}
