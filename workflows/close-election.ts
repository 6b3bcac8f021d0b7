import {
  isCancellation,
  proxyActivities,
  rootCause,
  setCurrentDetails,
  workflowInfo,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.ts';
import type { CheckpointActivities } from '../activities/checkpoint.ts';
import type { CosignActivities } from '../activities/cosign.ts';
import { outsideCall } from './outside.ts';
import { UNTIL_IT_WORKS } from './retry.ts';

export interface CloseRequest {
  board: string;
  /** The archive's folder, on the machine of the command. */
  output: string;
  /** The command's own task queue. Only it can reach that folder and the access record. */
  commandQueue: string;
  witnesses: string[];
  /** Goes on although something is open. */
  isForced: boolean;
}

/** `text` enters the public statement. `detail` is for the operator, and names no voter either. */
export interface OpenItem {
  code: string;
  text: string;
  detail?: string;
}

export interface CloseResult {
  open: OpenItem[];
  /** Absent if the close has stopped. */
  closed?: { at: number; lastRow: number; statement: string };
}

export interface Settled {
  open: OpenItem[];
  /** The last row of which all is known to be done. */
  lastRow: number;
  runId: string;
}

export interface CloseActivities {
  settleBoard(this: void): Promise<Omit<Settled, 'runId'>>;
  compareWithKeycloak(this: void): Promise<OpenItem[]>;
  writeArchive(this: void, settled: Settled): Promise<CloseResult>;
}

const { attest } = proxyActivities<Activities>(UNTIL_IT_WORKS);
const { extendCheckpoint } = proxyActivities<CheckpointActivities>({
  ...UNTIL_IT_WORKS,
  retry: { maximumAttempts: 5 },
});

/** Resolves to what went wrong, if anything did. */
function attempt(work: Promise<unknown>, code: string, text: string) {
  return work.then(
    (): OpenItem[] => [],
    (error: unknown) => {
      if (isCancellation(error)) throw error;
      return [{ code, text, detail: rootCause(error) }];
    },
  );
}

async function coverAll(board: string): Promise<void> {
  while ((await extendCheckpoint(board)).behind);
}

async function signLog({ board, witnesses }: CloseRequest) {
  const { cosign } = proxyActivities<CosignActivities>({
    ...outsideCall(),
    retry: { maximumAttempts: 3 },
  });
  const text = 'the last rows have no checkpoint';
  const failed = await attempt(coverAll(board), 'checkpoint', text);
  const asked = witnesses.map((name) =>
    attempt(cosign(board, name), 'witness', `${name} has not cosigned`),
  );
  return [...failed, ...(await Promise.all(asked)).flat()];
}

/** Archives a board and marks it closed, or else returns what is open. */
export async function closeElection(
  request: CloseRequest,
): Promise<CloseResult> {
  const { board, commandQueue, isForced } = request;
  const command = proxyActivities<CloseActivities>({
    taskQueue: commandQueue,
    startToCloseTimeout: '24 hours',
    heartbeatTimeout: '20 seconds',
    retry: { maximumAttempts: 5 },
  });
  setCurrentDetails('If a step has no worker, run the same `close` again');

  const { open, lastRow } = await command.settleBoard();
  const mayGoOn = () => isForced || open.length === 0;
  if (mayGoOn()) open.push(...(await command.compareWithKeycloak()));
  if (mayGoOn()) open.push(...(await signLog(request)));
  if (!mayGoOn()) return { open };

  const { runId } = workflowInfo();
  const result = await command.writeArchive({ open, lastRow, runId });
  if (result.closed) {
    await attest({
      target: board,
      record: { kind: 'closed', ...result.closed },
    });
  }
  return result;
}
