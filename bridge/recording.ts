import { randomUUID } from 'node:crypto';
import { pack } from '../activities/packing.ts';
import type { JournalEntry } from '../clients/queue/journal.ts';
import type { Recording } from '../clients/temporal/recorder.ts';
import type { BoardAddress } from '../core/events/delivery.ts';
import type { Held } from './lane.ts';

export interface JournalledRecording extends Recording {
  /** What the journal gets, if the workflow does not complete soon. */
  entry: JournalEntry;
}

export async function toRecording(
  address: BoardAddress,
  held: Held[],
  after: string | undefined,
): Promise<JournalledRecording> {
  const deliveries = held.map(({ delivery }) => delivery);
  const times = deliveries.map(({ receivedAt }) => receivedAt);
  const eventTypes = [...new Set(held.map(({ type }) => type))];
  // The UI's default list shows little but the id. It ends at random, since
  // an id made from the events' ids would drop a reused one unseen.
  const what = held.length === 1 ? eventTypes.join() : `${held.length}-events`;
  const workflowId = `record-${what}-${randomUUID()}`;
  return {
    workflowId,
    group: { ...address, deliveries: await pack(deliveries), after },
    eventTypes,
    entry: {
      workflowId,
      board: address.board,
      eventIds: deliveries.map(({ id }) => id),
      from: Math.min(...times),
      to: Math.max(...times),
    },
  };
}
