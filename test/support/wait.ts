import { setTimeout as sleep } from 'node:timers/promises';

export { sleep };

const MAX_DELAY_MS = 1_000;

/** Repeats a check until it stops throwing, and returns its result. */
export async function waitUntil(check, timeoutMs = 90_000) {
  const deadline = Date.now() + timeoutMs;
  for (let minDelayMs = 50; ; minDelayMs = Math.min(2 * minDelayMs, 400)) {
    const startedAt = Date.now();
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    // A costly check must leave the cores to what it waits for.
    const delayMs = Math.min(3 * (Date.now() - startedAt), MAX_DELAY_MS);
    await sleep(Math.max(minDelayMs, delayMs));
  }
}
