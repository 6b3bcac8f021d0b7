import { withTimeout } from '../core/concurrency/waiting.ts';

/** The longest that a page waits for any server. */
export const PAGE_TIMEOUT_MS = 750;
export const SERVER_TIMEOUT_MS = 5_000;

/** Waits for the work, or until a page must go on without it. */
export async function waitBriefly(work: Promise<unknown>): Promise<void> {
  await withTimeout(work, PAGE_TIMEOUT_MS, '').catch(() => undefined);
}

export function withServerTimeout<T>(work: Promise<T>): Promise<T> {
  const message = `no answer within ${SERVER_TIMEOUT_MS / 1000} s`;
  return withTimeout(work, SERVER_TIMEOUT_MS, message);
}
