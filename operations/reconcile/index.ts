// The reconciliation asks whether every accepted event is stored and judged. Each
// worker runs it all the time, and `doctor` and `recover` run it themselves.
//
// It keeps true that:
// - it trusts Temporal only for what Temporal says is done, never for silence;
// - it reads on from the last report, whoever made that;
// - a part that could not be checked says so in `unchecked`, and never throws.

import type { Client } from '@temporalio/client';
import type { Standing } from '../../audit/completeness/standing.ts';
import type { Standings } from '../../audit/completeness/standings.ts';
import type { Catalogue } from '../../clients/catalogue.ts';
import { sendAttestation } from '../../clients/temporal/attestations.ts';
import { LazySender } from '../../clients/queue/lazy-sender.ts';
import { toStored } from '../../clients/queue/stored-json.ts';
import type { SequentLookups } from '../../clients/sequent/index.ts';
import { describeTemporalError } from '../../clients/temporal/client.ts';
import { pause, withTimeout } from '../../core/concurrency/waiting.ts';
import type { IndexesFor } from '../../ledger/indexes/index.ts';
import type { Ledger } from '../../ledger/ledger.ts';
import { PerVersion, type VersionedBoard } from '../../ledger/per-version.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import type { WorkerSettings } from '../../settings/service.ts';
import { checkJournal, type GapHandler } from './accepted-events.ts';
import { findLostMarks, hasLost } from './marks.ts';
import {
  readReport,
  reportQueueOf,
  type Observation,
  type Part,
  type Report,
} from './report.ts';
import { examineOpenWorkflows } from './stalled-workflows.ts';
import { VerdictCheck } from './verdicts.ts';

export interface ReconcilerOptions {
  client: Client;
  taskQueue: string;
  /** Without it, the journal is not read. */
  queue?: QueueSettings;
  /** Without it, no verdict is looked for, and no report is stored. */
  log?: {
    ledger: Ledger;
    indexesFor: IndexesFor;
    lookups: SequentLookups;
    standings: Standings;
    settings: Pick<WorkerSettings, 'pairing' | 'reconcileMs'>;
  };
  /** A worker's lets closed boards rest. */
  catalogue?: Catalogue;
  /** A worker's name, and what it has seen. */
  worker?: { name: string; observe: () => Observation[] };
}

/** For `recover --accept-loss`. */
interface Acceptance {
  onGap?: GapHandler;
  /** Forgets the marks of boards that are gone. */
  acceptsLoss?: boolean;
}

/** For the call that is under way at the deadline, and for each of the report's. */
const OVERRUN_MS = 3_000;
const STALE_AFTER_MS = 40_000;
const RECHECK_MS = 500;
const STANDINGS_MS = 5_000;

export class Reconciler {
  private latest?: Report;
  private stored: Observation[] = [];
  private readonly standings = new PerVersion<Standing>();
  private readonly losses = new PerVersion<boolean>();
  private readonly sender?: LazySender;
  private readonly verdicts?: VerdictCheck;

  constructor(private readonly options: ReconcilerOptions) {
    const { queue, log, catalogue } = options;
    this.sender = queue && log && new LazySender(queue, reportQueueOf(queue));
    this.verdicts = log && new VerdictCheck({ ...log, catalogue });
  }

  /** One pass, which stops reading after `passMs`. */
  async run(
    passMs: number,
    { onGap, acceptsLoss }: Acceptance = {},
  ): Promise<Report> {
    const { client, taskQueue, queue, log } = this.options;
    const { pairing, reconcileMs = 0 } = log?.settings ?? {};
    const at = Date.now();
    const deadline = at + passMs;
    const report: Report = {
      at,
      staleAt: at + STALE_AFTER_MS + 2 * reconcileMs,
      patienceMs: (pairing?.windowMs ?? 0) + reconcileMs,
      gaps: [],
      waiting: { events: 0, since: {} },
      boards: {},
      standings: {},
      lostMarks: [],
      stalled: [],
      calls: [],
      observations: [],
      unchecked: {},
    };
    const check = (part: Part, work: Promise<unknown>, until = deadline) =>
      withTimeout(
        work,
        Math.max(0, until - Date.now()) + OVERRUN_MS,
        'no answer in time',
      ).catch((error: unknown) => {
        report.unchecked[part] = describeTemporalError(error);
      });

    const readBoards = async () => {
      if (!this.verdicts) return;
      await check('report', this.catchUp(), 0);
      report.boards = { ...this.latest?.boards };
      await check('verdicts', this.verdicts.run(report, deadline));
      // What was known stays known, if the ledger cannot be asked.
      report.standings = { ...this.latest?.standings };
      report.lostMarks = this.latest?.lostMarks ?? [];
      const until = Date.now() + STANDINGS_MS;
      await Promise.all([
        check('marks', this.checkMarks(report, until, acceptsLoss), until),
        check('gaps', this.readStandings(report), until),
      ]);
    };
    const journal = queue && { queue, client, indexesFor: log?.indexesFor };
    await Promise.all([
      readBoards(),
      journal &&
        check('events', checkJournal(journal, report, deadline, onGap)),
      check(
        'workflows',
        examineOpenWorkflows(client, taskQueue).then((found) =>
          Object.assign(report, found),
        ),
      ),
    ]);
    // Again, so that what another worker has observed meanwhile is kept.
    if (!report.unchecked.report) await check('report', this.catchUp(), 0);
    report.observations = this.mergeObservations(report.staleAt);
    // Only a reader removes old reports, so they would pile up.
    if (this.sender && !report.unchecked.report) {
      await check('report', this.sender.send([toStored(report)]), 0);
    }
    // A part that ran out of time may still write to the original.
    return (this.latest = structuredClone(report));
  }

  /**
   * A pass, and more until the rows that it found unjudged have their verdicts or
   * are overdue. It does not wait for a window that is longer than a pass.
   */
  async settle(passMs: number): Promise<Report> {
    let report = await this.run(passMs);
    const [firstAt, { patienceMs }] = [Date.now(), report];
    const isUndecided = ({ at, boards }: Report) =>
      Object.values(boards).some(({ unjudged }) =>
        unjudged.some(
          ({ seenAt }) => seenAt <= firstAt && seenAt + patienceMs > at,
        ),
      );
    while (patienceMs <= passMs && isUndecided(report)) {
      await pause(RECHECK_MS);
      report = await this.run(passMs);
    }
    return report;
  }

  async close(): Promise<void> {
    await this.sender?.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  private async readStandings(report: Report): Promise<void> {
    const { log } = this.options;
    if (!log) return;
    const { ledger, standings } = log;
    const read = Object.keys(report.boards).map(async (name) => {
      const board = this.listed(ledger, name);
      const standing = await this.standings.ask(board, () =>
        standings.read(board),
      );
      return [name, standing] as const;
    });
    report.standings = Object.fromEntries(await Promise.all(read));
  }

  /** A worker also attests a loss, so that it outlasts the broker, and `verify` shows it. */
  private async checkMarks(
    report: Report,
    deadline: number,
    acceptsLoss = false,
  ) {
    const { client, taskQueue, queue, log, worker } = this.options;
    if (!queue || !log) return;
    const { ledger, standings } = log;
    report.lostMarks = await findLostMarks(
      queue,
      ledger,
      deadline,
      async (lost) => {
        const { board: name, at, isGone } = lost;
        if (isGone) return acceptsLoss;
        const { lastRestore, wentBack } = await standings.read({
          ledger,
          name,
        });
        if (at <= (lastRestore?.until ?? 0)) return true;
        if (worker && at > (wentBack?.until ?? 0)) {
          const record = { kind: 'went-back', lostAt: at } as const;
          // The mark stays, so the next pass tries again.
          sendAttestation(client, taskQueue, { target: name, record }).catch(
            () => undefined,
          );
        }
        return false;
      },
      (mark) =>
        this.losses.ask(
          this.listed(ledger, mark.board),
          () => hasLost(ledger, mark),
          { question: mark.digest },
        ),
    );
  }

  private listed(ledger: Ledger, name: string): VersionedBoard {
    return { ledger, name, version: this.verdicts?.versions.get(name) };
  }

  private async catchUp(): Promise<void> {
    const { queue } = this.options;
    const stored = queue && (await readReport(queue));
    if (!stored) return;
    this.stored = stored.observations;
    if (stored.at > (this.latest?.at ?? 0)) this.latest = stored;
  }

  private mergeObservations(staleAt: number): Observation[] {
    const { name: worker, observe } = this.options.worker ?? {};
    const own = observe?.().map((each) => ({
      until: staleAt,
      ...each,
      worker,
    }));
    return [
      ...this.stored.filter((each) => each.worker !== worker),
      ...(own ?? []),
    ].filter(({ until = 0 }) => until > Date.now());
  }
}
