import type { Context } from 'hono';
import { setCookie } from 'hono/cookie';
import type { ContentfulStatusCode as Status } from 'hono/utils/http-status';
import type { MessageKey, Values } from '../../core/words/words.ts';

/** The part of a `Visit` that cookies and replies need. */
export interface HasContext {
  context: Context;
}

/** Ends a request with an error page. The key names what the visitor is told. */
export class Refusal extends Error {
  override name = 'Refusal';

  constructor(
    readonly status: number,
    readonly key: MessageKey,
    readonly values?: Values,
  ) {
    super(key);
  }
}

/** `form-action` also governs where a form's answer redirects to. */
export const headersFor = (formOrigin = '') => ({
  'content-type': 'text/html; charset=utf-8',
  'content-security-policy': [
    "default-src 'none'",
    "style-src 'self'",
    "script-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    `form-action 'self' ${formOrigin}`.trim(),
    "frame-ancestors 'none'",
    "base-uri 'none'",
  ].join('; '),
  'cache-control': 'no-store',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
});

/** It sets the length itself, so that the answer to HEAD has it too. */
export function reply(
  { context }: HasContext,
  status: number,
  body: string,
): Response {
  context.header('content-length', String(Buffer.byteLength(body)));
  return context.body(body, status as Status);
}

export function redirect(visit: HasContext, location: string): Response {
  visit.context.header('location', location);
  return reply(visit, 303, '');
}

/** Without `maxAge` it ends with the browser, and 0 removes it. */
export function cookieOptions({ context }: HasContext, maxAge?: number) {
  const secure = context.req.header('x-forwarded-proto') === 'https';
  return { httpOnly: true, sameSite: 'Lax', secure, maxAge } as const;
}

export function sendCookie(
  visit: HasContext,
  name: string,
  value: string,
  maxAge?: number,
): void {
  setCookie(visit.context, name, value, cookieOptions(visit, maxAge));
}
