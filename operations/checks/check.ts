import type { Client } from '@temporalio/client';
import { withTimeout } from '../../core/concurrency/waiting.ts';
import type { Ledger } from '../../ledger/ledger.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import type { Report } from '../reconcile/report.ts';
import { DEADLINE_MS, failed, type Finding } from './finding.ts';

/** What a check may look at. A function throws if its part is out of reach. */
export interface Evidence {
  taskQueue: string;
  client: () => Client;
  queue: () => QueueSettings;
  /** A recent reconciliation. */
  report: () => Promise<Report>;
  /** These two are known only with a worker's settings. */
  checkpointSeconds?: number;
  ledger?: Ledger;
}

/** Unless it says otherwise, one that is not ok fails `doctor`, with its check's name and fix. */
export type Result = Pick<Finding, 'state' | 'detail'> & Partial<Finding>;

export interface Check<E = Evidence> {
  /** Its label in the metrics. */
  id: string;
  /** Its name in `doctor`. */
  name: string;
  /**
   * `workers` is the part of the report that only a running worker can see.
   * `dead-letters` is their content, which one reader at a time can take.
   */
  reads: 'queue' | 'dead-letters' | 'temporal' | 'report' | 'workers';
  fix: string;
  run(evidence: E): Promise<Result[]>;
}

export const passing = (detail: string): Result[] => [{ state: 'ok', detail }];

/** What nobody has looked at, which is no fault by itself. */
export const unchecked = (detail: string, fix?: string) =>
  ({ state: 'unchecked', status: 'warning', detail, fix }) satisfies Result;

/** It never rejects: a check that throws or is late is unchecked. */
export async function runCheck<E>(
  check: Omit<Check<E>, 'reads'>,
  evidence: E,
  deadlineMs = DEADLINE_MS,
): Promise<Finding[]> {
  const { id, name, fix } = check;
  const late = `no answer within ${deadlineMs / 1000} s`;
  const results = await withTimeout(
    check.run(evidence),
    deadlineMs,
    late,
  ).catch((error: unknown): Result[] => [
    { ...failed(name, error, REPAIR_AND_REPEAT), state: 'unchecked' },
  ]);
  return results.map((result) => ({
    id,
    check: name,
    ...(result.state === 'ok' ? { status: 'ok' } : { status: 'failed', fix }),
    ...result,
  }));
}

export const REPAIR_AND_REPEAT =
  'Mend the cause, and check again. For the rights that it needs, see docs/running-an-election.md';
