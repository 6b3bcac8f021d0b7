import { Client, type ConnectionLike } from '@temporalio/client';
import { NativeConnection } from '@temporalio/worker';
import { withTimeout } from '../../core/concurrency/waiting.ts';
import { messageOf } from '../../core/input/errors.ts';
import type { TemporalSettings } from '../../settings/connections.ts';
import { toDataConverter } from './codec.ts';
import { installRuntime } from './runtime.ts';

const CONNECT_TIMEOUT_MS = 5_000;
const CALL_DEADLINE_MS = 10_000;

export function toClient(
  connection: ConnectionLike,
  { namespace, payloadKeys }: TemporalSettings,
): Client {
  const dataConverter = toDataConverter(payloadKeys);
  return new Client({ connection, namespace, dataConverter });
}

/** The SDK wraps gRPC's message, which is the one that helps. */
export function describeTemporalError(error: unknown): string {
  const { cause } = error as { cause?: unknown };
  return messageOf(cause ?? error);
}

/** Gives the calls a deadline. The native connection ignores abort signals. */
export function withDeadline<T>(
  client: Client,
  calls: () => Promise<T>,
  ms = CALL_DEADLINE_MS,
): Promise<T> {
  return client.withDeadline(Date.now() + ms, calls);
}

/**
 * The one way to connect, so that a command reaches Temporal if the service
 * does. The SDK's other client trusts other CAs, and follows `https_proxy`.
 */
export async function connectToTemporal(
  settings: TemporalSettings,
): Promise<NativeConnection> {
  const { address, tls, apiKey, namespace } = settings;
  const metadata = { 'temporal-namespace': namespace };
  installRuntime();
  const opening = NativeConnection.connect({
    ...{ address, tls, apiKey, metadata },
    // Large payloads are compressed already. Doing it again took a quarter of Temporal's time.
    grpcCompression: { codec: 'none' },
  });
  try {
    return await withTimeout(opening, CONNECT_TIMEOUT_MS, 'no answer');
  } catch (error) {
    opening.then((late) => late.close()).catch(() => undefined);
    throw error;
  }
}

export async function withTemporal<T>(
  settings: TemporalSettings,
  use: (client: Client, connection: NativeConnection) => Promise<T>,
): Promise<T> {
  const connection = await connectToTemporal(settings).catch(
    (error: unknown) => {
      throw new Error(
        `cannot reach Temporal at ${settings.address}: ${describeTemporalError(error)}`,
      );
    },
  );
  try {
    return await use(toClient(connection, settings), connection);
  } finally {
    await connection.close();
  }
}
