// The journal is a durable queue with an entry for each group that the bridge
// acknowledged before its events were stored. It is in the broker because that is
// the one store which is up whenever the bridge acknowledges, and which outlives
// Temporal's database, the ledger's outage and the bridge's host.
//
// An entry holds message ids, and no personal data.

import { z } from 'zod';
import type { QueueSettings } from '../../settings/connections.ts';
import { toStored } from './stored-json.ts';
import { LazySender } from './lazy-sender.ts';
import { visitEntries } from './stored-entries.ts';

const entrySchema = z.object({
  workflowId: z.string(),
  board: z.string(),
  eventIds: z.array(z.string()),
  /** When the group's first and last event arrived, in Unix milliseconds. */
  from: z.number(),
  to: z.number(),
});
export type JournalEntry = z.infer<typeof entrySchema>;

export function journalOf({ queue }: QueueSettings): string {
  return `${queue}_journal`;
}

export class JournalWriter {
  private readonly sender: LazySender;

  constructor(settings: QueueSettings) {
    this.sender = new LazySender(settings, journalOf(settings));
  }

  /** Resolves once the broker has the entry on disk. */
  append(entry: JournalEntry): Promise<void> {
    return this.sender.send([toStored(entry)]);
  }

  close(): Promise<void> {
    return this.sender.close();
  }
}

/** Shows each entry once, and removes it if `visit` says so. See `visitEntries`. */
export function visitJournal(
  settings: QueueSettings,
  deadline: number,
  visit: (entry: JournalEntry) => Promise<'keep' | 'remove'>,
): Promise<void> {
  const journal = { queue: journalOf(settings), schema: entrySchema };
  // An entry whose confirmation was late is sent again.
  const seen = new Set<string>();
  return visitEntries(settings, journal, deadline, async (entry, remove) => {
    if (seen.has(entry.workflowId) || (await visit(entry)) === 'remove')
      remove();
    seen.add(entry.workflowId);
  });
}
