import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Client } from '@temporalio/client';
import { reportFeeder } from '../../clients/temporal/feeders.ts';
import { pause } from '../../core/concurrency/waiting.ts';
import type { KeycloakLogReader } from '../../diagnosis/keycloak-log/index.ts';
import { FEEDER_REPORT_MS } from '../../workflows/watch-feeders.ts';

const PROBLEM_MEMORY_MS = 15 * 60_000;

/** Tells the workers how this feeder fares, for as long as `work` runs. */
export async function withHeartbeat<T>(
  { client, taskQueue }: { client: Client; taskQueue: string },
  { label, reader }: { label: string; reader: KeycloakLogReader },
  work: Promise<T>,
): Promise<T> {
  const own = { id: randomUUID(), name: `${hostname()} (${label})` };
  const ended = new AbortController();
  let unread = { count: 0, at: 0 };
  // The sender already warns when Temporal is down.
  const report = (hasStopped: boolean) => {
    const { count } = reader.unread;
    if (count > unread.count) unread = { count, at: Date.now() };
    const isRecent = Date.now() - unread.at < PROBLEM_MEMORY_MS;
    const problem = isRecent ? reader.describeUnread('its log') : undefined;
    return reportFeeder(client, taskQueue, {
      ...own,
      hasStopped,
      problem,
    }).catch(() => undefined);
  };
  const beating = (async () => {
    while (!ended.signal.aborted) {
      await report(false);
      await pause(FEEDER_REPORT_MS, ended.signal);
    }
    await report(true);
  })();
  try {
    return await work;
  } finally {
    ended.abort();
    await Promise.race([beating, pause(2_000)]);
  }
}
