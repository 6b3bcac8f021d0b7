// What a reconciliation found, and where it stopped reading. The newest report is
// kept in a queue, so that any process can show it or read on from it. Losing it
// costs only the time to read the boards again. It holds no personal data.

import { z } from 'zod';
import {
  ensureQueue,
  OWN_QUEUE,
  withBroker,
  withChannel,
} from '../../clients/queue/connection.ts';
import { joinSpans, standing } from '../../audit/completeness/standing.ts';
import { parseStored } from '../../clients/queue/stored-json.ts';
import { pause } from '../../core/concurrency/waiting.ts';
import type { QueueSettings } from '../../settings/connections.ts';

// Every time is in Unix milliseconds.
const gap = z.object({
  board: z.string(),
  workflowId: z.string(),
  /** `ended` was terminated, and `recover` can run it again. */
  workflow: z.enum(['gone', 'ended']),
  events: z.number(),
  /** False if the ledger could not be asked: some may be stored after all. */
  isConfirmed: z.boolean(),
  from: z.number(),
  to: z.number(),
});

const unjudgedRow = z.object({
  row: z.number(),
  eventId: z.string(),
  /** The row's own time. */
  at: z.number(),
  /** When a reconciliation first read it. */
  seenAt: z.number(),
});

const boardProgress = z.object({
  /** Each failure row of ours up to this id has a verdict, or is in `unjudged`. */
  readUpTo: z.number(),
  /** Every row that was stored before this time has been read. */
  completeAt: z.number(),
  unjudged: z.array(unjudgedRow),
  /** Shows whether the board has gone back since. */
  lastSeal: z.object({ place: z.number(), digest: z.string() }).optional(),
});

const stalledWorkflow = z.object({
  workflowId: z.string(),
  runId: z.string(),
  type: z.string(),
  isPaused: z.boolean(),
  cause: z.string(),
});

/** A call to a witness or the webhook that has not yet succeeded. */
const outsideCall = z.object({
  workflowId: z.string(),
  type: z.string(),
  /** Why its last attempt failed. */
  cause: z.string().optional(),
  hasRefusedFork: z.boolean(),
  isForkNow: z.boolean(),
  /** With the calls that wait behind it. */
  pending: z.number(),
});

/** What only a running worker can see, for the check of this name. */
const observation = z.object({
  check: z.string(),
  state: z.enum(['ok', 'failing', 'unchecked']),
  board: z.string(),
  detail: z.string(),
  /** By default, until its worker would have reported again. */
  until: z.number().optional(),
  worker: z.string().optional(),
});

/** A high-water mark that its board no longer has. */
const lostMark = z.object({
  board: z.string(),
  at: z.number(),
  /** The whole board is. */
  isGone: z.boolean(),
});

const PARTS = [
  'events',
  'verdicts',
  'workflows',
  'gaps',
  'marks',
  'report',
] as const;

const report = z.object({
  at: z.number(),
  /** A worker would have replaced the report by then. */
  staleAt: z.number(),
  /** How long after its row is first seen a verdict may still come. */
  patienceMs: z.number(),
  /** Acknowledged events that are not stored, and that no workflow will store. */
  gaps: z.array(gap),
  /** Acknowledged events whose workflows are still open, and each board's oldest. */
  waiting: z.object({
    events: z.number(),
    since: z.record(z.string(), z.number()),
  }),
  boards: z.record(z.string(), boardProgress),
  standings: z.record(z.string(), standing).default({}),
  lostMarks: z.array(lostMark).default([]),
  stalled: z.array(stalledWorkflow),
  calls: z.array(outsideCall).default([]),
  observations: z.array(observation).default([]),
  /** Why a part could not be checked to its end. */
  unchecked: z.partialRecord(z.enum(PARTS), z.string()),
});

export type Gap = z.infer<typeof gap>;
export type UnjudgedRow = z.infer<typeof unjudgedRow>;
export type BoardProgress = z.infer<typeof boardProgress>;
export type StalledWorkflow = z.infer<typeof stalledWorkflow>;
export type OutsideCall = z.infer<typeof outsideCall>;
export type Observation = z.infer<typeof observation>;
export type LostMark = z.infer<typeof lostMark>;
export type Part = (typeof PARTS)[number];
export type Report = z.infer<typeof report>;

const READ_TRIES = 3;
const READ_RETRY_MS = 100;

export function reportQueueOf({ queue }: QueueSettings): string {
  return `${queue}_reconciliation`;
}

/** The newest stored report. It stays in its queue, and older ones go. */
export function readReport(
  settings: QueueSettings,
): Promise<Report | undefined> {
  const queue = reportQueueOf(settings);
  return withBroker(settings, async (connection) => {
    await ensureQueue(connection, queue, OWN_QUEUE);
    return withChannel(connection, async (channel) => {
      for (let tries = 0; tries < READ_TRIES;) {
        const message = await channel.get(queue);
        if (!message) {
          // Another reader may hold it for a moment.
          if (++tries < READ_TRIES) await pause(READ_RETRY_MS);
        } else if (message.fields.messageCount > 0) channel.ack(message);
        else return parseStored(report, message.content);
      }
      return undefined;
    });
  });
}

/** The boards that have failure rows without a verdict past their time. */
export function overdueRowsOf(found: Report): [string, UnjudgedRow[]][] {
  return Object.entries(found.boards).flatMap(([board, { unjudged }]) => {
    const overdue = unjudged.filter(
      ({ seenAt }) => seenAt + found.patienceMs <= found.at,
    );
    return overdue.length > 0 ? [[board, overdue]] : [];
  });
}

/** The boards that have gone back, each with the times of what it is known to have lost. */
export function lossesOf({ standings, lostMarks }: Report) {
  const losses = new Map(
    Object.entries(standings).flatMap(([board, { wentBack }]) =>
      wentBack ? [[board, wentBack] as const] : [],
    ),
  );
  for (const { board, at } of lostMarks.filter(({ isGone }) => !isGone)) {
    losses.set(board, joinSpans(losses.get(board), { since: at, until: at }));
  }
  return [...losses];
}

/** When the oldest event that waits in Temporal arrived, or Infinity. */
export function waitingSince({ waiting }: Report): number {
  return Math.min(...Object.values(waiting.since));
}

/** Rejects unless a worker has reconciled lately. */
export async function requireRecent(
  reading?: Promise<Report | undefined>,
): Promise<Report> {
  const found = await reading;
  if (found && found.staleAt > Date.now()) return found;
  throw new Error('no worker has reconciled lately');
}
