// What must be done before a board can be closed. Each text here may be published.

import { Sides } from '../../audit/completeness/sides.ts';
import { KeycloakAdmin } from '../../clients/keycloak.ts';
import { storeAttestation } from '../../clients/temporal/attestations.ts';
import { describeTemporalError } from '../../clients/temporal/client.ts';
import { findRun, stateOf } from '../../clients/temporal/progress.ts';
import { pause } from '../../core/concurrency/waiting.ts';
import { countOf } from '../../core/words/words.ts';
import type { IndexesFor } from '../../ledger/indexes/index.ts';
import type { Board } from '../../ledger/select.ts';
import type { KeycloakSettings } from '../../settings/keycloak.ts';
import type { OpenItem } from '../../workflows/close-election.ts';
import { IS_OPEN } from '../backlog.ts';
import { visitBoardLetters } from '../board-letters.ts';
import { findBoardWorkflows, STORING } from '../board-workflows.ts';
import { compare, findDoubts, toAttestation } from '../compare/index.ts';
import { needsRecover } from '../compare/add-missing.ts';
import { drain, untilNone, type Pipeline } from '../drain.ts';
import { scanFailureRows } from '../reconcile/failure-rows.ts';

const POLL_MS = 250;

/** Like `drain`, also for verdicts and causes, and for as long as a backlog moves. */
export async function awaitBacklog(
  pipeline: Pipeline,
  { ledger, name }: Board,
): Promise<void> {
  const findStoring = async () => {
    for await (const run of findBoardWorkflows(
      pipeline,
      name,
      STORING,
      IS_OPEN,
    )) {
      const now = await findRun(pipeline.client, run.workflowId, run.runId);
      if (stateOf(now) === 'open') return `${run.workflowId} waits in Temporal`;
    }
    return undefined;
  };
  for (;;) {
    const before = await ledger.highestRowId(name);
    try {
      await drain(pipeline, name);
      return await untilNone(findStoring);
    } catch (error) {
      if ((await ledger.highestRowId(name)) === before) throw error;
    }
  }
}

/** What is on its way to the board, or has been lost on it. */
export async function findOpenWork(
  pipeline: Pipeline,
  board: Board,
): Promise<OpenItem[]> {
  const open: OpenItem[] = [];
  const ask = (code: string, text: string, check: () => Promise<void>) =>
    check().catch((error: unknown) => {
      open.push({ code, text, detail: describeTemporalError(error) });
    });
  await ask('backlog', 'events may still have been on their way', () =>
    awaitBacklog(pipeline, board),
  );
  await ask('dead-letters', 'the dead letters could not be read', async () => {
    const { ours: count } = await visitBoardLetters(pipeline.queue, board.name);
    const text = `${countOf(count, 'event')} among the dead letters, and not in the log`;
    const detail = 'see `dead-letters list`';
    if (count > 0) open.push({ code: 'dead-letters', text, detail });
  });
  await ask('lost', 'accepted events may have been lost', async () => {
    if (await needsRecover(pipeline, board)) throw new Error('run `recover`');
  });
  return open;
}

/** Reads the rows and verdicts themselves, and no worker's account of them. */
export async function findUnjudged(
  board: Board,
  lastRow: number,
  indexesFor: IndexesFor,
  patienceMs: number,
): Promise<OpenItem[]> {
  const { judged } = indexesFor(board.name);
  let ids: string[] = [];
  const pages = scanFailureRows(board, 0, lastRow, (some) => judged.find(some));
  for await (const { failures } of pages)
    for (const { failure } of failures) ids.push(failure.id);
  const deadline = Date.now() + patienceMs;
  while (ids.length > 0 && Date.now() < deadline) {
    await pause(POLL_MS);
    const found = await judged.find(ids);
    ids = ids.filter((id) => !found.has(id));
  }
  const text = `${countOf(ids.length, 'failure')} without a verdict`;
  return ids.length > 0
    ? [{ code: 'unjudged', text, detail: 'run `recover`' }]
    : [];
}

/** Compares the whole board, and has the result sealed, so that the archive carries it. */
export async function findDifferences(
  pipeline: Pipeline,
  board: Board,
  keycloak: KeycloakSettings,
): Promise<OpenItem[]> {
  const code = 'comparison';
  using sides = new Sides();
  try {
    const compared = await compare({
      board,
      sides,
      source: new KeycloakAdmin(keycloak),
      drain: () => drain(pipeline, board.name),
    });
    const { outcome } = compared.comparison;
    const doubts = findDoubts({ ...outcome, ...compared });
    const record = doubts.length === 0 && toAttestation(outcome);
    if (record) {
      const request = { target: board.name, record };
      await storeAttestation(pipeline.client, pipeline.taskQueue, request);
    }
    const { missing, extra } = outcome;
    if (missing ?? extra) {
      const text = `the log lacks ${countOf(missing?.count ?? 0, 'event')} of Keycloak's, and has ${countOf(extra?.count ?? 0, 'row')} that Keycloak never saw`;
      return [{ code, text, detail: 'run `compare --add-missing`' }];
    }
    if (doubts.length > 0) throw new Error(doubts.join('; '));
    return [];
  } catch (error) {
    const text = 'the last comparison with Keycloak could not tell';
    return [{ code, text, detail: describeTemporalError(error) }];
  }
}
