// The list of checks, as gauges. It keeps true that no gauge outlives its
// evidence: one that could not be read is NaN, and `check_failed` names the check.

import type { Metrics } from '../clients/metrics.ts';
import { getTimings } from '../core/concurrency/timings.ts';
import { withTimeout } from '../core/concurrency/waiting.ts';
import { runChecks } from '../operations/checks/index.ts';
import type { Evidence } from '../operations/checks/check.ts';
import { countOf, type Finding } from '../operations/checks/finding.ts';
import { waitingSince } from '../operations/reconcile/report.ts';
import type { Logger } from '../clients/logger.ts';

export interface GaugeSources extends Evidence {
  witnesses: string[];
  /** When the oldest delivery that this process holds arrived. */
  oldestHeld: () => number;
  /** Messages for the webhook that Temporal does not have yet. */
  unsent: () => number;
}

const REPORT_TIMEOUT_MS = 3_000;
const CHECK_TIMEOUT_MS = 4_000;

export class Gauges {
  private reading?: Promise<void>;

  constructor(
    private readonly metrics: Metrics,
    private readonly sources: GaugeSources,
    private readonly logger: Logger,
  ) {}

  /** For a scrape. It never rejects. */
  refresh(): Promise<void> {
    return (this.reading ??= this.read().finally(() => {
      setTimeout(
        () => (this.reading = undefined),
        getTimings().gaugeCacheMs,
      ).unref();
    }));
  }

  private async read(): Promise<void> {
    const { metrics, sources } = this;
    const reading = withTimeout(
      sources.report(),
      REPORT_TIMEOUT_MS,
      'too slow',
    );
    const evidence = { ...sources, report: () => reading };
    const [report, findings] = await Promise.all([
      reading.catch(() => undefined),
      runChecks(['temporal', 'report', 'workers'], evidence, CHECK_TIMEOUT_MS),
    ]);
    this.showStates(findings);
    this.showCrls(findings);
    this.showWitnesses(findings, Object.keys(report?.boards ?? {}));
    const count = (id: string) => countOf(findings, id);
    metrics.backlog.set(count('backlog'));
    metrics.lost.set(count('lost_workflows'));
    metrics.lostEvents.set(count('events'));
    metrics.missingEvents.set(count('gaps'));
    metrics.unjudged.set(count('verdicts'));
    metrics.stalled.set(count('workflows'));
    const [unsent, posting] = [sources.unsent(), count('webhook')];
    metrics.webhookPending.set(unsent > 0 ? unsent + (posting || 0) : posting);

    const now = Date.now();
    const oldest = Math.min(
      now,
      sources.oldestHeld(),
      report ? waitingSince(report) : now,
      ...findings.map(({ id, since = now }) =>
        id === 'backlog' ? since : now,
      ),
    );
    const isUnknown = oldest === now && Number.isNaN(count('backlog'));
    metrics.oldestUnwritten.set(isUnknown ? NaN : (now - oldest) / 1000);
  }

  private showStates(findings: Finding[]): void {
    const { checkFailed, checkFailing } = this.metrics;
    checkFailed.reset();
    checkFailing.reset();
    for (const { id: check = '', state, status, detail } of findings) {
      const show = (gauge: typeof checkFailed, wanted: typeof state) =>
        state === wanted && status === 'failed'
          ? gauge.set({ check }, 1)
          : gauge.inc({ check }, 0);
      show(checkFailed, 'unchecked');
      show(checkFailing, 'failing');
      if (state === 'unchecked' && status === 'failed')
        this.logger.warn(`cannot check ${check}: ${detail}`);
    }
  }

  private showCrls(findings: Finding[]): void {
    this.metrics.crlDueAt.reset();
    const latestFirst = findings.toSorted(
      (a, b) => (b.since ?? 0) - (a.since ?? 0),
    );
    for (const { id, board, since } of latestFirst) {
      if (id === 'authorities' && board && since)
        this.metrics.crlDueAt.set({ board }, since / 1000);
    }
  }

  private showWitnesses(findings: Finding[], boards: string[]): void {
    const { witnessFork, witnessFailing } = this.metrics;
    const otherwise = countOf(findings, 'witnesses');
    for (const gauge of [witnessFork, witnessFailing]) {
      gauge.reset();
      for (const board of boards) {
        for (const witness of this.sources.witnesses)
          gauge.set({ board, witness }, otherwise);
      }
    }
    for (const { board, witness, status } of findings) {
      if (witness)
        (status === 'failed' ? witnessFork : witnessFailing).set(
          { board, witness },
          1,
        );
    }
  }
}
