// Serves a Hono app, for the help desk and for the service's health and metrics.

import { once } from 'node:events';
import { createServer, type Server, type ServerOptions } from 'node:http';
import { getRequestListener, type HttpBindings } from '@hono/node-server';
import type { Context, Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';

export interface NodeEnv {
  Bindings: HttpBindings;
}

export async function listen<E extends NodeEnv>(
  app: Hono<E>,
  { host, port }: { host: string; port: number },
  options: ServerOptions = {},
): Promise<Server> {
  const answer = getRequestListener(app.fetch, {
    overrideGlobalObjects: false,
    autoCleanupIncoming: false,
  });
  const server = createServer(options, (request, response) => {
    // The adapter would refuse an odd or missing Host, as a health check may send.
    request.url = request.url?.replace(/^\//, 'http://localhost/');
    // A browser shows no answer until its upload is sent, so the rest is dropped.
    response.on('finish', () => request.removeAllListeners('data').resume());
    void answer(request, response);
  });
  await once(server.listen(port, host), 'listening');
  return server;
}

/** Call it before the body is read. It throws `tooLarge` as soon as that is certain. */
export async function limitBody<E extends NodeEnv>(
  context: Context<E, string>,
  maxSize: number,
  tooLarge: Error,
): Promise<void> {
  // `bodyLimit` copies the request, which works only with a real Request.
  const { url, method, headers, body } = context.req.raw;
  const init = { method, headers, body, duplex: 'half' };
  context.req.raw = new Request(url, init);
  const onError = () => Promise.reject(tooLarge);
  await bodyLimit({ maxSize, onError })(context, () => Promise.resolve());
}
