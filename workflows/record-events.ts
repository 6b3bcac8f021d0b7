import {
  CancellationScope,
  proxyActivities,
  proxyLocalActivities,
  setCurrentDetails,
  upsertSearchAttributes,
  workflowInfo,
} from '@temporalio/workflow';
import type { Activities } from '../activities/index.ts';
import type { FormattedEvent, RejectedEvent } from '../activities/format.ts';
import type {
  BoardAddress,
  Delivery,
  DeliveryGroup,
  Packed,
} from '../core/events/delivery.ts';
import { SEARCH_ATTRIBUTES } from '../core/events/search-attributes.ts';
import { UNTIL_IT_WORKS } from './retry.ts';

export interface RecordResult {
  written: number;
  duplicates: number;
  rejected: number;
}

const { format } = proxyLocalActivities<Activities>({
  startToCloseTimeout: '1 minute',
  summary: 'Classify the certificate and build the body',
});
const step = (summary: string) =>
  proxyActivities<Activities>({ ...UNTIL_IT_WORKS, summary });
const { correlate } = step("Hand failed logins to the board's correlator");
const { write } = step('Sign the rows and write them to the ledger');
const { deadLetter } = step('Move rejected events to the dead-letter queue');

/** Stores one event, or those that arrived while the last were being stored. */
export function recordEvents(group: DeliveryGroup): Promise<RecordResult> {
  // The broker may have forgotten these events, so a cancel must not drop them.
  return CancellationScope.nonCancellable(() => record(group));
}

async function record(group: DeliveryGroup): Promise<RecordResult> {
  const { deliveries, after, ...address } = group;
  setCurrentDetails('Formatting');
  const { events, failures, rejected } = await format(deliveries);

  setCurrentDetails('Writing to the ledger');
  // Side by side, so that a ledger outage cannot split a pair.
  const [result] = await Promise.all([
    store(address, events, deliveries, after),
    failures.length > 0 && correlate(address, failures),
    park(rejected, deliveries),
  ]);
  result.rejected += rejected.length;
  showOutcome(result);
  return result;
}

async function store(
  address: BoardAddress,
  events: Packed<FormattedEvent>,
  deliveries: Packed<Delivery>,
  after: string | undefined,
): Promise<RecordResult> {
  if (events.length === 0) return { written: 0, duplicates: 0, rejected: 0 };
  const { rejected, ...counts } = await write({ address, events, after });
  await park(rejected, deliveries);
  return { ...counts, rejected: rejected.length };
}

async function park(
  rejected: RejectedEvent[],
  deliveries: Packed<Delivery>,
): Promise<void> {
  if (rejected.length === 0) return;
  setCurrentDetails('Moving rejected events to the dead-letter queue');
  await deadLetter(rejected, deliveries);
}

function showOutcome({ written, duplicates, rejected }: RecordResult): void {
  setCurrentDetails(
    `${written} written, ${duplicates} already stored, ${rejected} rejected`,
  );
  const key = SEARCH_ATTRIBUTES.outcome;
  // In a namespace that lacks the attribute, the upsert would fail the task.
  if (workflowInfo().typedSearchAttributes.get(key) === undefined) return;
  const stored = written > 0 ? 'written' : 'duplicate';
  const refused = written + duplicates > 0 ? 'partly-rejected' : 'rejected';
  upsertSearchAttributes([{ key, value: rejected > 0 ? refused : stored }]);
}
