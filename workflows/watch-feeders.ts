// Keeps the last report of each `keycloak-log --follow`. A feeder reaches only
// Temporal, so this is the one place where its silence can show.

import {
  condition,
  continueAsNew,
  defineSignal,
  setHandler,
  upsertMemo,
} from '@temporalio/workflow';

export interface FeederReport {
  /** Of the process. */
  id: string;
  /** Its host and its log. */
  name: string;
  hasStopped: boolean;
  /** What it has failed to understand lately. */
  problem?: string;
}

/** The memo `feeders` lists these. Times are Temporal's. */
export interface Feeder extends FeederReport {
  firstAt: number;
  lastAt: number;
  hasTakenOver?: boolean;
}

export const FEEDER_REPORT_MS = 15_000;
const SILENCE_MS = 3 * FEEDER_REPORT_MS;
/** In a rolling update, the new one starts before the old one stops. */
const OVERLAP_MS = 600_000;
const MEMORY_MS = 24 * 3600_000;
const REPORTS_PER_RUN = 100;

export const reportFeeder = defineSignal<[FeederReport]>('reportFeeder');

export const isGone = (feeder: Feeder, now: number) =>
  feeder.hasStopped || now - feeder.lastAt > SILENCE_MS;

/** Whatever their names, since a restarted pod may have a new one. */
function canTakeOver(next: Feeder, gone: Feeder): boolean {
  const startedTogether = next.firstAt - gone.firstAt < SILENCE_MS;
  return (
    next !== gone &&
    !next.hasTakenOver &&
    next.firstAt >= gone.lastAt - (startedTogether ? 0 : OVERLAP_MS)
  );
}

/** The feeders after a report, without those that are replaced or long gone. */
export function withReport(
  before: Feeder[],
  report: FeederReport,
  now: number,
): Feeder[] {
  const { firstAt = now, hasTakenOver } =
    before.find(({ id }) => id === report.id) ?? {};
  const all = before
    .filter(({ id, lastAt }) => id !== report.id && now - lastAt < MEMORY_MS)
    .concat({ ...report, firstAt, lastAt: now, hasTakenOver });
  return all.filter((feeder) => {
    const next =
      isGone(feeder, now) && all.find((other) => canTakeOver(other, feeder));
    if (next) next.hasTakenOver = true;
    return !next;
  });
}

/** It ends once no feeder has reported for a day. */
export async function watchFeeders(feeders: Feeder[] = []): Promise<void> {
  let reports = 0;
  // A new run must not start with a memo that its predecessor had long ago.
  upsertMemo({ feeders });
  setHandler(reportFeeder, (report) => {
    feeders = withReport(feeders, report, Date.now());
    upsertMemo({ feeders });
    reports++;
  });
  while (reports < REPORTS_PER_RUN) {
    const seen = reports;
    if (!(await condition(() => reports > seen, MEMORY_MS))) return;
  }
  await continueAsNew<typeof watchFeeders>(feeders);
}
