// Judges failure rows again from what the ledger holds. The verdicts take the
// usual way, a workflow on the worker, which seals them and stores each once.

import { randomUUID } from 'node:crypto';
import type { Client } from '@temporalio/client';
import type { SequentLookups } from '../../clients/sequent/index.ts';
import { withDeadline } from '../../clients/temporal/client.ts';
import { requireCompletion } from '../../clients/temporal/progress.ts';
import type { BoardAddress } from '../../core/events/delivery.ts';
import type { Failure } from '../../core/events/failure.ts';
import { pairFailures } from '../../core/events/pairing.ts';
import type { Attempt } from '../../core/events/verdicts.ts';
import type { IndexesFor } from '../../ledger/indexes/index.ts';
import { PAGE_SIZE } from '../../ledger/ledger.ts';
import type { Board } from '../../ledger/select.ts';
import type { recordVerdicts } from '../../workflows/index.ts';
import { clipFailure } from '../../activities/format.ts';
import { findAddress } from '../board-address.ts';
import { scanFailureRows } from '../reconcile/failure-rows.ts';
import type { UnjudgedRow } from '../reconcile/report.ts';
import { MAX_UNJUDGED } from '../reconcile/verdicts.ts';

export interface JudgeOptions {
  client: Client;
  taskQueue: string;
  lookups: SequentLookups;
  indexesFor: IndexesFor;
  windowMs: number;
}

// A partner may stand this many rows away, and have a verdict of its own.
const NEIGHBOURS = 10 * PAGE_SIZE;
// A row's time is cut to whole seconds.
const ROUNDING_MS = 1_000;
// An attempt takes up to three of a transaction's entries.
const ATTEMPTS_PER_WORKFLOW = 300;

/** Resolves to the number of rows, once their verdicts are stored. */
export async function judgeRows(
  options: JudgeOptions,
  board: Board,
  overdue: UnjudgedRow[],
): Promise<number> {
  const highestId = await board.ledger.highestRowId(board.name);
  const first = overdue[0]?.row ?? 0;
  // A full list stops short of the board's end.
  const last =
    overdue.length >= MAX_UNJUDGED ? highestId : (overdue.at(-1)?.row ?? 0);
  const failures: Failure[] = [];
  const unjudged = new Set<string>();
  for await (const page of scanFailureRows(
    board,
    Math.max(0, first - NEIGHBOURS),
    Math.min(highestId, last + NEIGHBOURS),
  )) {
    failures.push(...page.failures.map(({ failure }) => clipFailure(failure)));
    const ids = page.failures
      .filter(({ row }) => row >= first && row <= last)
      .map(({ failure }) => failure.id);
    const judged = await options.indexesFor(board.name).judged.find(ids);
    for (const id of ids) if (!judged.has(id)) unjudged.add(id);
  }
  const attempts = pairFailures(
    failures,
    options.windowMs + ROUNDING_MS,
  ).filter((attempt) => attempt.some(({ id }) => unjudged.has(id)));
  const address = await findAddress(options.lookups, board);
  await storeAttempts(options, address, attempts);
  return unjudged.size;
}

export async function storeAttempts(
  { client, taskQueue }: JudgeOptions,
  address: BoardAddress,
  attempts: Attempt[],
): Promise<void> {
  for (let start = 0; start < attempts.length; start += ATTEMPTS_PER_WORKFLOW) {
    const some = attempts.slice(start, start + ATTEMPTS_PER_WORKFLOW);
    const workflowId = `verdicts-${randomUUID()}`;
    await withDeadline(client, () =>
      client.workflow.start<typeof recordVerdicts>('recordVerdicts', {
        workflowId,
        taskQueue,
        args: [address, some],
        staticSummary: `${some.length} verdicts, judged again by recover`,
      }),
    );
    await requireCompletion(client, workflowId);
  }
}
