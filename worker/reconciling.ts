import { EventEmitter } from 'node:events';
import type { Logger } from '../clients/logger.ts';
import { pause, pauseUntil } from '../core/concurrency/waiting.ts';
import type { Reconciler } from '../operations/reconcile/index.ts';
import { checkReport } from '../operations/checks/index.ts';
import type { Report } from '../operations/reconcile/report.ts';

// With the default pause, catching up takes half of one connection's time.
const PASS_MS = 10_000;
const QUIET_PASSES = 6;
// It adds two pauses, and at most this, which keeps a report from going stale.
const MAX_REST_MS = 20_000;

/**
 * A worker's reconciliation, again and again. It logs what it finds. While all is
 * well and no board changes, it rests longer between passes.
 */
export class ReconcileLoop {
  /** The last finished pass. Until there is one, the first. */
  latest?: Promise<Report>;
  private readonly writes = new EventEmitter();
  private quiet = { boards: '', passes: 0 };

  constructor(
    private readonly reconciler: Reconciler,
    private readonly pauseMs: number,
    private readonly logger: Logger,
  ) {}

  async run(stop: AbortSignal): Promise<void> {
    while (!stop.aborted) {
      const pass = this.reconciler.run(PASS_MS);
      this.latest ??= pass;
      const report = await pass;
      // Stopping closes the connections under a pass.
      if (!stop.aborted) await this.review(report);
      this.latest = pass;
      await pause(this.pauseMs, stop);
      if (this.quiet.passes < QUIET_PASSES) continue;
      const restMs = Math.min(2 * this.pauseMs, MAX_REST_MS);
      await pauseUntil(this.writes, 'write', restMs, stop);
    }
    await this.reconciler.close();
  }

  /** Ends the rest, since this worker is about to write. */
  wake(): void {
    this.quiet.passes = 0;
    this.writes.emit('write');
  }

  private async review(report: Report): Promise<void> {
    const faults = (await checkReport(report)).filter(
      ({ state }) => state !== 'ok',
    );
    for (const { check, detail } of faults)
      this.logger.warn(`${check}: ${detail}`);
    const boards = JSON.stringify(
      Object.entries(report.boards).map(([name, { readUpTo, lastSeal }]) => [
        name,
        readUpTo,
        lastSeal,
      ]),
    );
    const isQuiet =
      faults.length === 0 &&
      report.waiting.events === 0 &&
      boards === this.quiet.boards;
    this.quiet = { boards, passes: isQuiet ? this.quiet.passes + 1 : 0 };
  }
}
