// `recover` mends what the reconciliation finds, from the best evidence first: a
// lost workflow's own input, then the ledger's rows. One failure stops nothing
// else, and what is left is found by reconciling again, never assumed.

import {
  describeTemporalError,
  withDeadline,
} from '../../clients/temporal/client.ts';
import { describeGaps } from '../../audit/completeness/describe.ts';
import { storeAttestation } from '../../clients/temporal/attestations.ts';
import { findRun } from '../../clients/temporal/progress.ts';
import { pause } from '../../core/concurrency/waiting.ts';
import { Reconciler, type ReconcilerOptions } from '../reconcile/index.ts';
import type { GapHandler } from '../reconcile/accepted-events.ts';
import {
  findLostWorkflows,
  isMadeUpFor,
  toLostWorkflow,
  VERDICT_WORKFLOWS,
  type LostWorkflow,
} from '../reconcile/lost-workflows.ts';
import {
  lossesOf,
  overdueRowsOf,
  type Gap,
  type Report,
} from '../reconcile/report.ts';
import { judgeRows, type JudgeOptions } from './judge-rows.ts';
import { undoRestore } from './restore.ts';
import { recoverWorkflow } from './run-again.ts';

export interface RecoverOptions extends ReconcilerOptions {
  dryRun?: boolean;
  /** Forgets the events that nothing can bring back, once they are reported. */
  acceptLoss?: boolean;
}

/** What was done, as it happens. */
export type Step =
  | { kind: 'workflow'; lost: LostWorkflow; successor?: string; error?: string }
  | { kind: 'verdicts'; board: string; rows: number; error?: string }
  | { kind: 'given-up'; gap: Gap; eventIds: string[] }
  | { kind: 'restore'; board: string; rows: number; error?: string }
  | { kind: 'accepted'; board: string; gap: string };

type OnStep = (step: Step) => Promise<void>;

const PASS_MS = 60_000;
const CORRELATOR_MS = 2_000;

/** Resolves to the last reconciliation. */
export async function recover(
  options: RecoverOptions,
  onStep: OnStep,
): Promise<Report> {
  await using reconciler = new Reconciler(options);
  const before = await reconciler.settle(PASS_MS);
  if (!options.dryRun) {
    const wasRestored = await undoRestores(options, before, onStep);
    if (options.acceptLoss) await acceptGaps(options, before, onStep);
    const found = wasRestored ? await reconciler.settle(PASS_MS) : before;
    return await repair(options, reconciler, found, onStep);
  }
  const { client, taskQueue } = options;
  for (const lost of await findLostWorkflows(client, taskQueue, before)) {
    await onStep({ kind: 'workflow', lost });
  }
  return before;
}

function toJudge(
  { client, taskQueue }: RecoverOptions,
  { lookups, indexesFor, settings }: NonNullable<RecoverOptions['log']>,
): JudgeOptions {
  return {
    client,
    taskQueue,
    lookups,
    indexesFor,
    windowMs: settings.pairing.windowMs,
  };
}

/** Whether there was any. */
async function undoRestores(
  options: RecoverOptions,
  report: Report,
  onStep: OnStep,
) {
  const { client, taskQueue, log } = options;
  if (!log) return false;
  const losses = lossesOf(report);
  for (const [name, lost] of losses) {
    const outcome = await undoRestore(
      toJudge(options, log),
      { ledger: log.ledger, name },
      lost,
    )
      .then(async (record) => {
        await storeAttestation(client, taskQueue, { target: name, record });
        return {
          rows: record.moved.reduce((sum, [, , count]) => sum + count, 0),
        };
      })
      .catch((error: unknown) => ({
        rows: 0,
        error: describeTemporalError(error),
      }));
    await onStep({ kind: 'restore', board: name, ...outcome });
  }
  return losses.length > 0;
}

async function acceptGaps(
  { client, taskQueue }: RecoverOptions,
  { standings }: Report,
  onStep: OnStep,
) {
  for (const [board, standing] of Object.entries(standings)) {
    const gaps = describeGaps(standing);
    if (gaps.length === 0) continue;
    const record = { kind: 'accepted', until: Date.now() } as const;
    await storeAttestation(client, taskQueue, { target: board, record });
    for (const { text } of gaps)
      await onStep({ kind: 'accepted', board, gap: text });
  }
}

async function repair(
  options: RecoverOptions,
  reconciler: Reconciler,
  before: Report,
  onStep: OnStep,
): Promise<Report> {
  const { client, taskQueue, log, acceptLoss } = options;
  const found = await findLostWorkflows(client, taskQueue, before);
  const unreadable: { lost: LostWorkflow; error: string }[] = [];
  let hasResignalled = false;
  for (const lost of [...found, ...(await endFailingJudges(options, before))]) {
    await recoverWorkflow(client, taskQueue, lost).then(
      (successor) => {
        hasResignalled ||= VERDICT_WORKFLOWS.includes(lost.type);
        return onStep({ kind: 'workflow', lost, successor });
      },
      (error) => unreadable.push({ lost, error: describeTemporalError(error) }),
    );
  }

  for (const [name, rows] of overdueRowsOf(before)) {
    if (!log) break;
    const judge = toJudge(options, log);
    // The correlator has the events themselves, which say more than their rows.
    if (hasResignalled)
      await pause(Math.min(judge.windowMs, PASS_MS) + CORRELATOR_MS);
    hasResignalled = false;
    const outcome = await judgeRows(
      judge,
      { ledger: log.ledger, name },
      rows,
    ).then(
      (count) => ({ rows: count }),
      (error) => ({ rows: 0, error: describeTemporalError(error) }),
    );
    await onStep({ kind: 'verdicts', board: name, ...outcome });
  }

  const onGap: GapHandler = async (gap, ids) => {
    if (!acceptLoss || gap.workflow !== 'gone') return false;
    await onStep({ kind: 'given-up', gap, eventIds: ids });
    return true;
  };
  const after = await reconciler.run(PASS_MS, {
    onGap,
    acceptsLoss: acceptLoss,
  });
  for (const failure of unreadable) {
    if (isMadeUpFor(failure.lost, after)) continue;
    await onStep({ kind: 'workflow', ...failure });
  }
  return after;
}

/**
 * A correlator whose tasks fail would swallow every later failure of its board.
 * Ending it loses nothing, because the rows can be judged again.
 */
async function endFailingJudges(
  { client, log }: RecoverOptions,
  { stalled }: Report,
): Promise<LostWorkflow[]> {
  const ended: LostWorkflow[] = [];
  for (const { workflowId, runId, type, isPaused } of log ? stalled : []) {
    if (isPaused || !VERDICT_WORKFLOWS.includes(type)) continue;
    const handle = client.workflow.getHandle(workflowId, runId);
    // If this fails, the last reconciliation still finds the run stalled.
    await withDeadline(client, () =>
      handle.terminate('electoral-log recover: its tasks keep failing'),
    ).catch(() => undefined);
    const run = await findRun(client, workflowId, runId);
    if (run?.status.name === 'TERMINATED') ended.push(toLostWorkflow(run));
  }
  return ended;
}
