import {
  readQueueSettings,
  readSlug,
  readTemporalSettings,
} from './connections.ts';
import type { SettingsReader } from './reader.ts';
import { readWorkerSettings } from './service.ts';

/** `recover` needs only Temporal, and does more with the rest of `run`'s settings. */
export function readRecoverSettings(read: SettingsReader) {
  const skipped: string[] = [];
  function ifSet<T>(what: string, readPart: () => T): T | undefined {
    const part = readPart();
    const problems = [...read.problems].join('; ');
    read.problems.clear();
    if (problems) skipped.push(`${what} are not checked: ${problems}`);
    return problems ? undefined : part;
  }
  const queue = ifSet('accepted events', () => readQueueSettings(read));
  const log = ifSet('verdicts', () => ({
    slug: readSlug(read),
    settings: readWorkerSettings(read),
  }));
  // Last, so that its problems stand.
  return { queue, log, skipped, temporal: readTemporalSettings(read) };
}
