import type { Server } from 'node:http';
import { Hono } from 'hono';
import type { Registry } from 'prom-client';
import { InputError, messageOf } from '../../core/input/errors.ts';
import { withTimeout } from '../../core/concurrency/waiting.ts';
import { listen, type NodeEnv } from '../../clients/http-server.ts';
import { codecEndpoint, type CodecEndpointOptions } from './codec-endpoint.ts';

/** Resolves to a word on its state, and rejects if the part is not ready. */
export type ReadinessCheck = () => Promise<string>;

export interface OperationsOptions {
  host: string;
  port: number;
  registry: Registry;
  /** Updates the gauges that need a query. It answers soon, and never rejects. */
  refreshGauges: () => Promise<void>;
  checks: Map<string, ReadinessCheck>;
  codec?: CodecEndpointOptions;
}

const CHECK_TIMEOUT_MS = 3_000;

async function readiness(checks: Map<string, ReadinessCheck>) {
  let ready = true;
  const states = await Promise.all(
    [...checks].map(async ([name, check]) => {
      try {
        return [name, await withTimeout(check(), CHECK_TIMEOUT_MS, 'too slow')];
      } catch (error) {
        ready = false;
        return [name, messageOf(error)];
      }
    }),
  );
  return { ready, checks: Object.fromEntries(states) as object };
}

function createApp({
  registry,
  refreshGauges,
  checks,
  codec,
}: OperationsOptions) {
  const app = new Hono<NodeEnv>();
  app.use((c, next) => {
    c.header('cache-control', 'no-store');
    c.header('x-content-type-options', 'nosniff');
    return next();
  });
  app.all('/healthz', (c) => c.json({ alive: true }));
  app.all('/readyz', async (c) => {
    const state = await readiness(checks);
    return c.json(state, state.ready ? 200 : 503);
  });
  app.all('/metrics', async () => {
    await refreshGauges();
    const headers = { 'content-type': registry.contentType };
    return new Response(await registry.metrics(), { headers });
  });
  if (codec) app.route('/codec', codecEndpoint(codec));
  app.notFound((c) => c.json({ error: 'not found' }, 404));
  return app.onError((error, c) => c.json({ error: messageOf(error) }, 500));
}

/** Health, metrics and the codec endpoint. */
export function listenForOperations(
  options: OperationsOptions,
): Promise<Server> {
  return listen(createApp(options), options).catch((error: unknown) => {
    throw new InputError(
      `cannot serve health and metrics: ${messageOf(error)}. Set ELECTORAL_LOG_HTTP_PORT`,
    );
  });
}
