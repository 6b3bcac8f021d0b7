import { setImmediate as yieldToOthers } from 'node:timers/promises';
import { Context } from '@temporalio/activity';
import { toRejection } from '../core/events/bad-message.ts';
import type { BoardAddress, Packed } from '../core/events/delivery.ts';
import type { Entry, Outcome } from '../ledger/append.ts';
import { toRows } from '../core/statements/draft.ts';
import { signsWithUserKey } from '../core/statements/user-event.ts';
import type { Dependencies } from './dependencies.ts';
import type { FormattedEvent, RejectedEvent } from './format.ts';
import { unpack } from './packing.ts';
import {
  requireBoard,
  requireBoardKey,
  isUnknownForTooLong,
} from './retrying.ts';

export interface WriteRequest {
  address: BoardAddress;
  events: Packed<FormattedEvent>;
  after?: string;
}

export interface WriteResult {
  written: number;
  duplicates: number;
  rejected: RejectedEvent[];
}

interface SignedEvent extends Entry {
  event: FormattedEvent;
}

const PREDECESSOR_TIMEOUT_MS = 10_000;
// Signing in slices lets the transaction in progress get its next step.
const SIGNATURES_PER_SLICE = 64;

/** Signs and stores the events. Any attempt may follow one that committed. */
export async function write(
  dependencies: Dependencies,
  request: WriteRequest,
): Promise<WriteResult> {
  try {
    return await signAndStore(dependencies, request);
  } catch (error) {
    if (!isUnknownForTooLong(error, dependencies)) throw error;
    const events = await unpack(request.events);
    const rejected = events.map(({ index }): RejectedEvent => ({
      index,
      code: 'unknown-election-event',
      reason: `the election event had no board for ${dependencies.unknownEventMs / 1000} seconds`,
    }));
    return { written: 0, duplicates: 0, rejected };
  }
}

async function signAndStore(
  dependencies: Dependencies,
  request: WriteRequest,
): Promise<WriteResult> {
  const { address } = request;
  const board = await requireBoard(dependencies.lookups, address);
  const writer = dependencies.writerFor(board);
  const store = async (after?: string) => {
    const events = await unpack(request.events);
    const { signed, rejected } = await sign(
      dependencies,
      board,
      address,
      events,
    );
    if (after) await writer.waitFor(after, PREDECESSOR_TIMEOUT_MS);
    const outcomes = await writer.append(signed);
    dependencies.bundles.watchLogins(address, events);
    return tally(dependencies, signed, outcomes, rejected);
  };
  if (Context.current().info.attempt === 1) return store(request.after);
  // In an outage, fail before the cost of signing.
  await writer.checkReady();
  return writer.retryPermits.run(request.events.length, store);
}

async function sign(
  { lookups, wording }: Dependencies,
  board: string,
  address: BoardAddress,
  events: FormattedEvent[],
): Promise<{ signed: SignedEvent[]; rejected: RejectedEvent[] }> {
  const userIds = events.flatMap(({ draft }) =>
    draft.kind === 'event' ? [draft.userId] : [],
  );
  const [boardKey, areas, userKeys] = await Promise.all([
    requireBoardKey(lookups, board),
    lookups.areas(address, userIds),
    lookups.userKeys(address, signsWithUserKey(wording.dialect) ? userIds : []),
  ]);

  const workflowId = Context.current().info.workflowExecution?.workflowId ?? '';
  const signed: SignedEvent[] = [];
  const rejected: RejectedEvent[] = [];
  for (const event of events) {
    const { index, id, digest, draft } = event;
    const userId = draft.kind === 'event' ? draft.userId : '';
    try {
      const rows = toRows(draft, {
        dialect: wording.dialect,
        descriptions: wording.descriptions,
        electionEventId: address.electionEventId,
        areaId: areas.get(userId) ?? null,
        boardKey,
        userKey: userKeys.get(userId),
      });
      signed.push({ id, digest, workflowId, rows, key: boardKey, event });
    } catch (error) {
      rejected.push({ index, ...toRejection(error) });
    }
    if ((index + 1) % SIGNATURES_PER_SLICE === 0) await yieldToOthers();
  }
  return { signed, rejected };
}

function tally(
  { observer }: Dependencies,
  signed: SignedEvent[],
  outcomes: Outcome[],
  rejected: RejectedEvent[],
): WriteResult {
  const writtenIds = new Set<string>();
  let duplicates = 0;
  for (const [position, { id, event }] of signed.entries()) {
    if (outcomes[position] === 'id-reused') {
      rejected.push({
        index: event.index,
        code: 'id-reused',
        reason: 'the board holds another event with this id',
      });
    } else if (outcomes[position] === 'written' && !writtenIds.has(id)) {
      writtenIds.add(id);
      observer.written(event.receivedAt);
    } else {
      duplicates++;
      observer.duplicate();
    }
  }
  return { written: writtenIds.size, duplicates, rejected };
}
