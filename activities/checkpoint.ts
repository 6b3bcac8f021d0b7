import { ApplicationFailure } from '@temporalio/common';
import { extendCheckpoints } from '../audit/checkpoints/extend.ts';
import {
  CheckpointRefusedError,
  readLatest,
  type Latest,
} from '../audit/checkpoints/latest.ts';
import { describeLoss } from '../audit/completeness/describe.ts';
import type { Standing } from '../audit/completeness/standing.ts';
import type { BoardWriter } from '../ledger/board-writer.ts';
import { isLedgerError, type Ledger } from '../ledger/ledger.ts';
import { PerVersion } from '../ledger/per-version.ts';
import { readChainHead } from '../ledger/seals/stored.ts';
import type { SigningKey } from '../core/statements/keys.ts';

export interface CheckpointDependencies {
  ledger: Ledger;
  /** This deployment's boards that are loaded. */
  listBoards(): Promise<{ name: string; version?: string }[]>;
  keyFor(board: string): Promise<SigningKey | undefined>;
  writerFor(board: string): BoardWriter;
  /** Whether the board has lost what it held, and its last note of a restore. */
  readLoss?(board: string): Promise<Pick<Standing, 'wentBack' | 'lastRestore'>>;
  /** Hears of each board that has a checkpoint, in every run. It never rejects. */
  onCovered?(board: string, size: number): Promise<void>;
  /** Hears, for each step, of the newly covered rows that lack their seal. */
  onUnsealed?(board: string, rowIds: number[]): void;
  /** Hears of a step that failed while the ledger answered. */
  onFailed?(board: string, error: unknown): void;
  /** The most rows that one call covers. Default: 20,000. */
  rowsPerCall?: number;
}

export interface CheckpointProgress {
  /** The rows with ids up to this one are covered. */
  size: number;
  /** More rows wait than one call may cover. */
  behind: boolean;
}

export type CheckpointActivities = ReturnType<typeof makeCheckpointActivities>;

type Reach = Pick<Latest, 'size' | 'sealId'>;

/** A tree without a leaf gets no checkpoint, whatever the seals. */
function isSameReach(a: Reach, b: Reach): boolean {
  return a.size === b.size && (a.sealId === b.sealId || a.size === 0);
}

export function makeCheckpointActivities(deps: CheckpointDependencies) {
  const { ledger, rowsPerCall = 20_000 } = deps;
  // Spares an idle board some queries, and notices deleted checkpoints.
  const reaches = new Map<string, Reach>();
  const ends = new PerVersion<Reach>();
  const restoredAt = new Map<string, number | undefined>();
  const knownReach = (name: string) =>
    reaches.get(name) ?? { size: 0, sealId: 0 };

  async function remember(name: string, { size, sealId }: Reach) {
    reaches.set(name, { size, sealId });
    if (size > 0) await deps.onCovered?.(name, size);
  }

  /** The seal first, so that no row of its comes after the end. */
  async function readEnd(name: string) {
    const head = await readChainHead({ ledger, name });
    return { head, sealId: head.id, size: await ledger.highestRowId(name) };
  }

  async function needsCheckpoint(name: string, version?: string) {
    try {
      const end = await ends.ask({ ledger, name, version }, () =>
        readEnd(name),
      );
      const known = knownReach(name);
      await remember(
        name,
        isSameReach(end, known) ? known : await readStored(name),
      );
      return !isSameReach(end, knownReach(name));
    } catch (error) {
      if (isLedgerError(error, 'unavailable')) throw error;
      // A board may have been unloaded since it was listed. Any other fault shows in its own step.
      return !isLedgerError(error, 'board-missing', 'table-missing');
    }
  }

  async function readStored(name: string): Promise<Latest> {
    const known = knownReach(name).size;
    const latest = await readLatest({ ledger, name });
    if (latest.size >= known) return latest;
    throw new CheckpointRefusedError(
      `the checkpoint for ${known} rows was deleted`,
    );
  }

  async function extend(name: string): Promise<CheckpointProgress> {
    const { wentBack, lastRestore } = (await deps.readLoss?.(name)) ?? {};
    if (restoredAt.get(name) !== lastRestore?.until) reaches.delete(name);
    restoredAt.set(name, lastRestore?.until);
    const latest = await readStored(name);
    // A checkpoint now would sign a fork, with nothing to say so.
    if (wentBack) {
      throw new CheckpointRefusedError(
        `${describeLoss(wentBack.until)}. Run \`recover\``,
      );
    }
    const { size } = latest;
    const end = await readEnd(name);
    if (isSameReach(end, latest)) {
      await remember(name, latest);
      return { size, behind: false };
    }
    if (end.size < size) {
      throw new CheckpointRefusedError(
        `the board ends at row ${end.size}, and ${size} rows were covered`,
      );
    }
    const key = await deps.keyFor(name);
    if (!key) throw new CheckpointRefusedError('the board has no signing key');

    const upTo = Math.min(end.size, size + rowsPerCall);
    const target = { size: upTo, head: end.head };
    const step = await extendCheckpoints(
      deps.writerFor(name),
      latest,
      target,
      key,
    );
    if (!step) return { size, behind: true };
    deps.onUnsealed?.(name, step.unsealed);
    await remember(name, { size: upTo, sealId: end.sealId });
    return { size: upTo, behind: upTo < end.size };
  }

  return {
    /** The boards of this deployment whose rows and seals are not all covered. */
    async listBoardsToCheckpoint(this: void): Promise<string[]> {
      const boards: string[] = [];
      for (const { name, version } of await deps.listBoards()) {
        if (await needsCheckpoint(name, version)) boards.push(name);
      }
      return boards;
    },

    /** Covers a board's next rows, up to `rowsPerCall` of them. */
    async extendCheckpoint(
      this: void,
      board: string,
    ): Promise<CheckpointProgress> {
      try {
        return await extend(board);
      } catch (error) {
        if (!isLedgerError(error, 'unavailable')) deps.onFailed?.(board, error);
        if (!(error instanceof CheckpointRefusedError)) throw error;
        throw ApplicationFailure.nonRetryable(error.message, error.name);
      }
    },
  };
}
