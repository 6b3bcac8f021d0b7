import type { Client } from '@temporalio/client';
import {
  visitJournal,
  type JournalEntry,
} from '../../clients/queue/journal.ts';
import {
  findRun,
  stateOf,
  type WorkflowState,
} from '../../clients/temporal/progress.ts';
import { withTimeout } from '../../core/concurrency/waiting.ts';
import type { IndexesFor } from '../../ledger/indexes/index.ts';
import { isLedgerError } from '../../ledger/ledger.ts';
import type { QueueSettings } from '../../settings/connections.ts';
import { RECOVERY_PREFIX } from './lost-workflows.ts';
import type { Gap, Report } from './report.ts';

export interface JournalSources {
  queue: QueueSettings;
  client: Client;
  indexesFor?: IndexesFor;
}

/** Says whether to give the missing events up, and forget them. */
export type GapHandler = (gap: Gap, eventIds: string[]) => Promise<boolean>;

const LEDGER_TIMEOUT_MS = 5_000;

/**
 * Checks each entry of the journal, and adds what it finds to the report. An
 * entry goes once its workflow has completed, or the ledger has all its events.
 */
export function checkJournal(
  { queue, client, indexesFor }: JournalSources,
  { gaps, waiting }: Pick<Report, 'gaps' | 'waiting'>,
  deadline: number,
  onGap?: GapHandler,
): Promise<void> {
  return visitJournal(queue, deadline, async (entry) => {
    const { eventIds, ...group } = entry;
    const workflow = await followRecoveries(client, entry.workflowId);
    if (workflow === 'completed') return 'remove';
    if (workflow === 'open') {
      waiting.events += eventIds.length;
      const since = waiting.since[entry.board] ?? Infinity;
      waiting.since[entry.board] = Math.min(since, entry.from);
      return 'keep';
    }
    const missing =
      indexesFor &&
      // Once the ledger has failed, the other entries do not wait for it.
      (await findMissing(indexesFor, entry).catch(
        () => (indexesFor = undefined),
      ));
    if (missing?.length === 0) return 'remove';
    const { length: events } = missing ?? eventIds;
    const gap = { ...group, workflow, events, isConfirmed: Boolean(missing) };
    if (missing && (await onGap?.(gap, missing))) return 'remove';
    gaps.push(gap);
    return 'keep';
  });
}

/** The state of a workflow, or of the one that `recover` put in its place. */
async function followRecoveries(
  client: Client,
  workflowId: string,
): Promise<WorkflowState> {
  const run = await findRun(client, workflowId);
  if (!run || stateOf(run) !== 'ended') return stateOf(run);
  const recovery = await followRecoveries(client, RECOVERY_PREFIX + run.runId);
  return recovery === 'gone' ? 'ended' : recovery;
}

async function findMissing(
  indexesFor: IndexesFor,
  { board, eventIds }: JournalEntry,
): Promise<string[]> {
  const ids = [...new Set(eventIds)];
  try {
    const reading = indexesFor(board).stored.find(ids);
    const stored = await withTimeout(reading, LEDGER_TIMEOUT_MS, 'no answer');
    return ids.filter((id) => !stored.has(id));
  } catch (error) {
    if (isLedgerError(error, 'board-missing')) return ids;
    throw error;
  }
}
