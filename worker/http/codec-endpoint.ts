import type { Payload, PayloadCodec } from '@temporalio/common';
import { Hono } from 'hono';
import { z } from 'zod';
import { limitBody, type NodeEnv } from '../../clients/http-server.ts';
import { messageOf } from '../../core/input/errors.ts';
import { isSameSecret } from '../../core/input/secrets.ts';

export interface CodecEndpointOptions {
  codec: PayloadCodec;
  token: string;
  /** The only origin whose pages may read the answers. */
  uiUrl?: string;
}

const MAX_BODY_BYTES = 8 * 1024 * 1024;
const ALLOWED_HEADERS =
  'authorization, authorization-extras, content-type, x-namespace';

const bytes = z.string().transform((text) => Buffer.from(text, 'base64'));
const requestSchema = z.object({
  payloads: z
    .array(
      z.object({
        metadata: z.record(z.string(), bytes).optional(),
        data: bytes.optional(),
      }),
    )
    .max(100),
});

function toJson({ metadata, data }: Payload) {
  const base64 = (value: Uint8Array) => Buffer.from(value).toString('base64');
  const entries = Object.entries(metadata ?? {});
  return {
    metadata: Object.fromEntries(entries.map(([k, v]) => [k, base64(v)])),
    data: base64(data ?? new Uint8Array()),
  };
}

/** Temporal's remote codec protocol. */
export function codecEndpoint({ codec, token, uiUrl }: CodecEndpointOptions) {
  const app = new Hono<NodeEnv>();
  for (const operation of ['encode', 'decode'] as const) {
    // The Temporal UI cannot send a fixed token, so it may stand in the path.
    app.on(
      'ALL',
      [`/${operation}`, `/:token{[\\w.~-]+}/${operation}`],
      async (c) => {
        if (uiUrl) {
          c.header('access-control-allow-origin', new URL(uiUrl).origin);
          c.header('access-control-allow-credentials', 'true');
          c.header('access-control-allow-headers', ALLOWED_HEADERS);
        }
        if (c.req.method === 'OPTIONS') return c.body(null, 204);
        const bearer = c.req.header('authorization')?.replace(/^Bearer /i, '');
        if (!isSameSecret(c.req.param('token') ?? bearer ?? '', token)) {
          return c.json({ error: 'wrong or missing token' }, 401);
        }
        await limitBody(
          c,
          MAX_BODY_BYTES,
          new Error('the request is too large'),
        );
        const given = requestSchema.parse(await c.req.json());
        const payloads = await codec[operation](given.payloads);
        return c.json({ payloads: payloads.map(toJson) });
      },
    );
  }
  return app.onError((error, c) => c.json({ error: messageOf(error) }, 400));
}
