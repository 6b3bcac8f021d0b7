import type { Client } from '@temporalio/client';
import { toIncidentRecord } from '../../board-index/incidents/describe.ts';
import type { Logger } from '../../clients/logger.ts';
import { describeTemporalError } from '../../clients/temporal/client.ts';
import { reportIncidentChange } from '../../clients/temporal/outside.ts';
import { retryWithBackoff } from '../../core/concurrency/waiting.ts';
import type { Change } from './changes.ts';

/** Holds the changes of incidents, in order, until Temporal has them. */
export class Outbox {
  size = 0;
  private sent = Promise.resolve();

  constructor(
    private readonly client: () => Client,
    private readonly taskQueue: string,
    private readonly logger: Logger,
  ) {}

  add(
    board: string,
    { event, incident }: Change,
    asOf: number,
    stop: AbortSignal,
  ) {
    const record = toIncidentRecord(board, incident);
    const open = event === 'opened';
    const advice = open ? [record.explanation, record.fix] : [];
    const text = [
      `Incident ${event}: ${incident.id} on board ${board}`,
      record.summary,
      ...advice,
    ].join('\n');
    const change = { event, asOf, text, incident: { ...record, open } };
    const send = () =>
      reportIncidentChange(this.client(), this.taskQueue, incident, change);
    const warn = (error: unknown) =>
      this.logger.warn(
        `the webhook waits for Temporal: ${describeTemporalError(error)}`,
      );
    this.size++;
    this.sent = this.sent
      .then(() => retryWithBackoff(send, warn, stop))
      // It rejects only when the service stops.
      .then(
        () => void this.size--,
        () => undefined,
      );
  }
}
