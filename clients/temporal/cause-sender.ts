import { randomUUID } from 'node:crypto';
import {
  WorkflowExecutionAlreadyStartedError,
  type Client,
} from '@temporalio/client';
import { pack } from '../../activities/packing.ts';
import { retryWithBackoff } from '../../core/concurrency/waiting.ts';
import { BadMessageError } from '../../core/events/bad-message.ts';
import type { BoardAddress } from '../../core/events/delivery.ts';
import {
  parseRealmName,
  toBoardName,
} from '../../core/events/election-event.ts';
import {
  toLoggedCause,
  type LoggedCause,
} from '../../core/events/logged-cause.ts';
import type { LoggedFailure } from '../../core/events/logged-failure.ts';
import { countOf } from '../../core/words/words.ts';
import type { Period } from '../../ledger/attestations.ts';
import { sendAttestation } from './attestations.ts';
import type { recordCauses } from '../../workflows/index.ts';
import { describeTemporalError, withDeadline } from './client.ts';

export interface CauseSenderOptions {
  client: Client;
  taskQueue: string;
  slug: string;
  warn: (text: string) => void;
  /** Until it aborts, a start is tried again. */
  signal: AbortSignal;
}

// A batch must fit one transaction, and one payload.
const MAX_BATCH_CAUSES = 1000;
const MAX_BATCH_BYTES = 768 * 1024;

function* toBatches(causes: LoggedCause[]): Generator<LoggedCause[]> {
  let [batch, bytes]: [LoggedCause[], number] = [[], 0];
  for (const cause of causes) {
    bytes += Buffer.byteLength(JSON.stringify(cause));
    if (batch.push(cause) < MAX_BATCH_CAUSES && bytes < MAX_BATCH_BYTES)
      continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

/** Hands failures from Keycloak's log to Temporal, in workflows of one board each. */
export class CauseSender {
  readonly counts = { failures: 0, unattributed: 0 };

  constructor(private readonly options: CauseSenderOptions) {}

  /** Resolves once Temporal holds them all. */
  async send(failures: readonly LoggedFailure[]): Promise<void> {
    for (const [realm, ofRealm] of Map.groupBy(
      failures,
      ({ realm }) => realm,
    )) {
      const causes = ofRealm.map(toLoggedCause);
      const address = this.addressOf(realm);
      for (const batch of toBatches(causes)) await this.start(address, batch);
      this.counts.failures += causes.length;
      if (!address) this.counts.unattributed += causes.length;
    }
  }

  async sendUndelivered(realm: string, events: Period): Promise<void> {
    const { client, taskQueue, warn } = this.options;
    const target = this.addressOf(realm);
    if (!target) return;
    warn(
      `Keycloak could not deliver ${countOf(events.count, 'event')} of board ${target.board}`,
    );
    // A line from the future would stay open through every comparison until then.
    const inPast = (time: number) => Math.max(0, Math.min(time, Date.now()));
    const [since, until] = [inPast(events.since), inPast(events.until)];
    const record = {
      kind: 'undelivered',
      since,
      until,
      count: events.count,
    } as const;
    await this.retry(() =>
      sendAttestation(client, taskQueue, { target, record }),
    );
  }

  private async retry(start: () => Promise<unknown>): Promise<void> {
    const { warn, signal } = this.options;
    await retryWithBackoff(
      start,
      (error) => warn(`waiting for Temporal: ${describeTemporalError(error)}`),
      signal,
    );
  }

  private addressOf(realm: string | undefined): BoardAddress | undefined {
    try {
      const event = parseRealmName(realm);
      return { ...event, board: toBoardName(this.options.slug, event) };
    } catch (error) {
      if (error instanceof BadMessageError) return undefined;
      throw error;
    }
  }

  private async start(address: BoardAddress | undefined, batch: LoggedCause[]) {
    const { client, taskQueue } = this.options;
    const workflowId = `causes-${batch.length}-${randomUUID()}`;
    // Only the count of these is kept, so their names stay out of Temporal.
    const nameless = { subject_dn: null, user_id: null, username: null };
    const causes = await pack(
      address ? batch : batch.map((cause) => ({ ...cause, ...nameless })),
    );
    const startOnce = () =>
      client.workflow
        .start<typeof recordCauses>('recordCauses', {
          workflowId,
          taskQueue,
          args: [{ address, causes }],
          workflowIdReusePolicy: 'REJECT_DUPLICATE',
          staticSummary: `Failures from Keycloak's log, for ${address?.board ?? 'no election'}`,
        })
        .catch((error: unknown) => {
          // An earlier try got through, and its answer did not.
          if (error instanceof WorkflowExecutionAlreadyStartedError) return;
          throw error;
        });
    await this.retry(() => withDeadline(client, startOnce));
  }
}
