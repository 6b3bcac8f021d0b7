import {
  readQueueSettings,
  readSlug,
  readTemporalSettings,
} from './connections.ts';
import type { SettingsReader } from './reader.ts';
import { readWorkerSettings } from './service.ts';

const TIME_STAMP_URL = 'ELECTORAL_LOG_TIME_STAMP_URL';

/** `close` and `erase` need all that a worker does. */
export function readCloseSettings(read: SettingsReader) {
  const timeStampUrl = read.optional(TIME_STAMP_URL);
  if (timeStampUrl)
    read.checkUrl(TIME_STAMP_URL, timeStampUrl, ['https', 'http']);
  return {
    slug: readSlug(read),
    queue: readQueueSettings(read),
    temporal: readTemporalSettings(read),
    worker: { ...readWorkerSettings(read), timeStampUrl },
  };
}
