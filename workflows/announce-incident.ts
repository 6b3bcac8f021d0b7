// Posts an incident's changes to the webhook. Every worker reports each change,
// and again after a restart. This keeps true that each is posted once, in order,
// and that an incident which reopens gets message ids that were not used before.

import {
  condition,
  defineQuery,
  defineSignal,
  proxyActivities,
  setHandler,
} from '@temporalio/workflow';
import type {
  IncidentMessage,
  WebhookActivities,
} from '../activities/webhook.ts';
import { outsideCall } from './outside.ts';

export interface IncidentChange extends Omit<IncidentMessage, 'id'> {
  /** When the worker's index had every row that it went by. */
  asOf: number;
}

export const reportChange = defineSignal<[IncidentChange]>('reportChange');
export const countPending = defineQuery<number>('countPending');

/** It ends once no change has come for `memoryMs`. */
export async function announceIncident(memoryMs: number): Promise<void> {
  const { postToWebhook } = proxyActivities<WebhookActivities>(outsideCall());
  const pending: IncidentMessage[] = [];
  // By incident, since two that began in one millisecond share a workflow.
  const latest = new Map<string, IncidentChange & { round: number }>();

  setHandler(countPending, () => pending.length);
  setHandler(reportChange, (change) => {
    const { asOf, ...message } = change;
    const { event, incident } = message;
    const before = latest.get(incident.id);
    // A worker that lags, or that could not reach Temporal, reports the past.
    if (before && asOf <= before.asOf) return;
    const isNew = event !== before?.event;
    const round = before
      ? before.round + +(isNew && (event === 'opened' || event === 'warning'))
      : 1;
    latest.set(incident.id, { ...change, round });
    const id = `${incident.board}/${incident.id}/${event}${round > 1 ? `/${round}` : ''}`;
    if (isNew) pending.push({ id, ...message });
  });

  // A signal may come in the same task as the timer.
  do {
    for (; pending[0]; pending.shift()) await postToWebhook(pending[0]);
    await condition(() => pending.length > 0, memoryMs);
  } while (pending.length > 0);
}
