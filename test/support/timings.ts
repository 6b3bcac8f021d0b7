import { DEFAULT_TIMINGS } from '../../core/concurrency/timings.ts';

/** Only what no busy machine can turn into a failure. A test that expects a timeout shortens that one itself. */
export const TEST_TIMINGS = {
  ...DEFAULT_TIMINGS,
  logLineTimeoutMs: 500,
  logSendIntervalMs: 100,
  probeCacheMs: 500,
  gaugeCacheMs: 500,
  boardListIntervalMs: 1_000,
  busyBoardIntervalMs: 700,
  inFlightIntervalMs: 2_000,
};
