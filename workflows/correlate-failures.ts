// The correlator: one workflow for each board, which is sent that board's failed
// logins as signals, pairs them (core/events/correlator.ts), and stores the verdicts.
//
// It keeps true that no failure it was sent is dropped: what is undecided or not
// yet stored passes to the next run, or to a child workflow. A verdict can be
// sent to the ledger twice, and the ledger keeps it once.

import {
  CancellationScope,
  condition,
  continueAsNew,
  defineSignal,
  deprecatePatch,
  ParentClosePolicy,
  proxyActivities,
  setCurrentDetails,
  setHandler,
  startChild,
  uuid4,
  workflowInfo,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.ts';
import {
  advance,
  emptyState,
  nextDeadline,
  type CorrelatorState,
  type FailureReport,
  type PairingTimes,
} from '../core/events/correlator.ts';
import type { BoardAddress } from '../core/events/delivery.ts';
import type { Failure } from '../core/events/failure.ts';
import type { Attempt } from '../core/events/verdicts.ts';
import { recordVerdicts } from './record-verdicts.ts';

export interface CorrelatorInput {
  address: BoardAddress;
  times: PairingTimes;
  /** What the last run left. */
  state?: CorrelatorState;
  inbox?: Failure[];
  /** The run continues as new past this many history events. */
  maxHistoryLength?: number;
}

export const reportFailures = defineSignal<[FailureReport]>('reportFailures');

const MAX_HISTORY_LENGTH = 1000;
const MAX_HISTORY_BYTES = 2_000_000;
// Signals are compressed, so a history's size hides the cost of replaying it.
const MAX_FAILURES_PER_RUN = 20_000;
const MAX_CARRIED_CHARACTERS = 800_000;
// Saved histories depend on this size: to change it, patch the workflow.
const ATTEMPTS_PER_WRITE = 340;
const WRITES_AT_ONCE = 6;
// Each write holds up the rows, so a busy board gathers for a full one.
const BUSY_ATTEMPTS = 50;
const GATHERED_FAILURES = 500;
const GATHERING_MS = 1_500;

const { storeVerdicts } = proxyActivities<Activities>({
  scheduleToCloseTimeout: '20 seconds',
  retry: { maximumAttempts: 1 },
});

/** Pairs one board's failed logins and stores a verdict for each attempt. */
export function correlateFailures(input: CorrelatorInput): Promise<void> {
  return CancellationScope.nonCancellable(() => correlate(input));
}

async function correlate(input: CorrelatorInput): Promise<void> {
  const { address, inbox = [], maxHistoryLength = MAX_HISTORY_LENGTH } = input;
  let { times, state = emptyState() } = input;
  let received = 0;
  let isOverdue = false;
  // Runs that an earlier release began have these markers.
  deprecatePatch('pair-across-slow-page');
  deprecatePatch('pair-in-every-flow');
  setHandler(reportFailures, ({ failures, ...newTimes }) => {
    inbox.push(...failures);
    received += failures.length;
    times = newTimes;
  });

  for (;;) {
    const deadline = nextDeadline(state, Date.now(), times);
    const waitMs = deadline ? deadline - Date.now() : times.memoryMs;
    setCurrentDetails(`${state.open.length} events wait for a partner`);
    if (inbox.length === 0 && waitMs > 0) {
      await condition(() => inbox.length > 0, waitMs);
    }
    if (inbox.length === 0 && deadline === undefined) return;

    const next = advance(state, inbox.splice(0), Date.now(), times);
    state = next.state;
    setCurrentDetails(`Storing ${next.ready.length} verdicts`);
    const isBusy = next.ready.length >= BUSY_ATTEMPTS;
    // While this run waits for a slow ledger, its inbox grows too large to carry
    // over. A run that should have ended therefore stops waiting.
    if (isOverdue) deprecatePatch('hand-over-when-overdue');
    await storeAll(address, next.ready, isOverdue ? handOver : store);
    if (isBusy) {
      await condition(() => inbox.length >= GATHERED_FAILURES, GATHERING_MS);
    }

    isOverdue = received >= MAX_FAILURES_PER_RUN || isLong(maxHistoryLength);
    if (isOverdue && JSON.stringify(inbox).length <= MAX_CARRIED_CHARACTERS) {
      await continueAsNew<typeof correlateFailures>({
        ...input,
        times,
        state,
        inbox,
      });
    }
  }
}

function isLong(maxHistoryLength: number): boolean {
  const { continueAsNewSuggested, historyLength, historySize } = workflowInfo();
  return (
    continueAsNewSuggested ||
    historyLength > maxHistoryLength ||
    historySize > MAX_HISTORY_BYTES
  );
}

async function storeAll(
  address: BoardAddress,
  attempts: Attempt[],
  write: typeof store,
): Promise<void> {
  while (attempts.length > 0) {
    const writes: Promise<void>[] = [];
    while (attempts.length > 0 && writes.length < WRITES_AT_ONCE) {
      writes.push(write(address, attempts.splice(0, ATTEMPTS_PER_WRITE)));
    }
    await Promise.all(writes);
  }
}

/** One quick try. After that, a workflow of their own retries the verdicts. */
async function store(address: BoardAddress, some: Attempt[]): Promise<void> {
  try {
    await storeVerdicts(address, some);
  } catch {
    await handOver(address, some);
  }
}

async function handOver(address: BoardAddress, some: Attempt[]): Promise<void> {
  await startChild(recordVerdicts, {
    workflowId: `verdicts-${uuid4()}`,
    args: [address, some],
    parentClosePolicy: ParentClosePolicy.ABANDON,
    typedSearchAttributes: workflowInfo()
      .typedSearchAttributes.getAll()
      .filter(({ key }) => key.name.startsWith('Electoral')),
    staticSummary: `${some.length} verdicts that wait for the ledger`,
  });
}
