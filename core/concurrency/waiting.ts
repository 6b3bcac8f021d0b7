import type { EventEmitter } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';

/** Sleeps, or less if the signal aborts. It never rejects. */
export async function pause(ms: number, signal?: AbortSignal): Promise<void> {
  await sleep(ms, undefined, { signal }).catch(() => undefined);
}

/** Like `pause`, and ends early at the event. */
export async function pauseUntil(
  emitter: EventEmitter,
  event: string,
  ms: number,
  stop: AbortSignal,
) {
  const woken = new AbortController();
  const wake = () => woken.abort();
  emitter.once(event, wake);
  stop.addEventListener('abort', wake);
  if (!stop.aborted) await pause(ms, woken.signal);
  emitter.off(event, wake);
  stop.removeEventListener('abort', wake);
}

/** Rejects with `message` if the work takes longer. The work goes on. */
export async function withTimeout<T>(
  work: Promise<T>,
  ms: number,
  message: string,
): Promise<T> {
  const { promise: timeout, reject } = Promise.withResolvers<never>();
  const timer = setTimeout(() => reject(new Error(message)), ms);
  try {
    return await Promise.race([work, timeout]);
  } finally {
    clearTimeout(timer);
  }
}

/** Tries until it works or the signal aborts, with a short, capped backoff. */
export async function retryWithBackoff<T>(
  work: () => Promise<T>,
  onFailure: (error: unknown) => void,
  signal: AbortSignal,
): Promise<T> {
  for (let delayMs = 250; ; delayMs = Math.min(2 * delayMs, 3_000)) {
    signal.throwIfAborted();
    try {
      return await work();
    } catch (error) {
      signal.throwIfAborted();
      onFailure(error);
    }
    await pause(delayMs, signal);
  }
}

export function whenAborted(signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) resolve();
    else signal.addEventListener('abort', () => resolve(), { once: true });
  });
}
