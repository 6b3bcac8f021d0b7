// What is known of the boards from outside the pipeline: Keycloak, and the high-water marks.

import {
  describeComparison,
  describeGaps,
  describeLoss,
  NOT_COMPARED,
  toTime,
} from '../../audit/completeness/describe.ts';
import { countOf } from '../../core/words/words.ts';
import { lossesOf } from '../reconcile/report.ts';
import { passing, unchecked, type Check, type Result } from './check.ts';
import { ofPart } from './reconciled.ts';
import { checkSchedule } from './schedule.ts';

export const gaps = ofPart(
  'gaps',
  'gaps',
  'Run `electoral-log compare --board BOARD --add-missing`. For what that cannot mend, see docs/reconciliation.md',
  ({ standings }) => {
    const found = Object.entries(standings).flatMap(([board, standing]) =>
      describeGaps(standing).map(({ text, count }) => ({
        board,
        detail: `${board}: ${text}`,
        count,
        records: [{ kind: 'keycloak-gap', board, detail: text }],
      })),
    );
    return found.length > 0 ? found : 'none is known';
  },
);

export const restores = ofPart(
  'marks',
  'high-water marks',
  'Run `electoral-log recover`, and tell the auditors. See docs/operations.md#backup-and-restore',
  (report) => {
    const gone = new Set(
      report.lostMarks.filter(({ isGone }) => isGone).map(({ board }) => board),
    );
    const found = [
      ...lossesOf(report).map(([board, { until }]) => ({
        board,
        detail: `${board}: ${describeLoss(until)}`,
        count: 1,
        records: [{ kind: 'went-back', board, lost_at: toTime(until) }],
      })),
      ...[...gone].map((board) => ({
        board,
        status: 'warning' as const,
        detail: `${board} had rows, and is no longer in the ledger`,
        fix: 'If it was deleted on purpose, run `electoral-log recover --accept-loss`. If a restore took it, create it again, and run `recover`',
      })),
    ];
    return found.length > 0 ? found : 'no board has lost what it held';
  },
);

export const closedBoards: Check = {
  id: 'closed',
  name: 'closed boards',
  reads: 'report',
  fix: 'They are in no archive. See them with `search --since`, and run `close` again',
  async run({ report }) {
    const { standings, boards } = await report();
    return Object.entries(standings).flatMap(
      ([board, { closed }]): Result[] => {
        if (!closed) return [];
        const count = (boards[board]?.readUpTo ?? 0) - closed.lastRow;
        const detail = `${board}: closed at ${toTime(closed.at)}`;
        if (count <= 0) return [{ state: 'ok', board, detail }];
        const late = `${detail}, and ${countOf(count, 'row')} came after the close`;
        return [
          { state: 'failing', status: 'warning', board, count, detail: late },
        ];
      },
    );
  },
};

/** Without it, every other check only holds the log against itself. */
export const comparison: Check = {
  id: 'comparison',
  name: 'comparison',
  reads: 'temporal',
  fix: "Check ELECTORAL_LOG_KEYCLOAK_URL and its client, and that the election's realm saves its events",
  async run({ client, taskQueue, report }) {
    const scheduled = await checkSchedule(client(), {
      name: 'comparison',
      taskQueue,
    });
    if (scheduled?.[0]?.state === 'failing') return scheduled;
    const { standings = {} } = (await report().catch(() => undefined)) ?? {};
    const boards = Object.entries(standings);
    const unscheduled = unchecked(
      boards.some(([, { compared }]) => compared)
        ? 'no schedule compares the log with Keycloak'
        : `the log was ${NOT_COMPARED}`,
      'Set ELECTORAL_LOG_KEYCLOAK_URL and its client, or run `electoral-log compare`',
    );
    const results = boards
      .filter(([, { compared }]) => scheduled ?? compared)
      .map(([board, standing]): Result => ({
        board,
        detail: `${board}: ${describeComparison(standing)}`,
        since: standing.compared?.until,
        ...(standing.compared && !standing.unchecked
          ? { state: 'ok' }
          : { state: 'unchecked', status: 'warning' }),
      }));
    if (!scheduled) return [unscheduled, ...results];
    return results.length > 0
      ? results
      : passing('scheduled; no board was read');
  },
};
