import {
  WorkflowExecutionAlreadyStartedError,
  type Client,
} from '@temporalio/client';
import type { SearchAttributePair } from '@temporalio/common';
import type { PairingTimes } from '../../core/events/correlator.ts';
import type {
  BoardAddress,
  DeliveryGroup,
} from '../../core/events/delivery.ts';
import type { Failure } from '../../core/events/failure.ts';
import { SEARCH_ATTRIBUTES } from '../../core/events/search-attributes.ts';
import type { correlateFailures, recordEvents } from '../../workflows/index.ts';
import type { Logger } from '../logger.ts';
import { withDeadline } from './client.ts';
import { isAttributeRefusal, registerCommand } from './search-attributes.ts';

export interface RecorderOptions {
  client: Client;
  taskQueue: string;
  /** A worker runs on this client's connection, and can take the first task. */
  eager?: boolean;
  logger?: Logger;
}

/** All that it takes to start a group's workflow. */
export interface Recording {
  workflowId: string;
  group: DeliveryGroup;
  eventTypes: string[];
}

export const CORRELATOR_PREFIX = 'correlate-';

const MAX_TYPES_SHOWN = 8;

function summarize(types: string[], count: number): string {
  const listed = types.map((type) => `\`${type}\``).join(', ');
  return count === 1 ? listed : `${count} events: ${listed}`;
}

/** Starts our workflows. Nothing that it shows is personal data. */
export class Recorder {
  private indexed = true;

  constructor(private readonly options: RecorderOptions) {}

  /** Resolves once Temporal holds the group. Safe to repeat with one id. */
  async start({ workflowId, group, eventTypes }: Recording): Promise<void> {
    const { client, taskQueue, eager } = this.options;
    const types = [...new Set(eventTypes)].slice(0, MAX_TYPES_SHOWN);
    try {
      await this.withAttributes(
        [
          { key: SEARCH_ATTRIBUTES.board, value: group.board },
          { key: SEARCH_ATTRIBUTES.eventType, value: types },
          { key: SEARCH_ATTRIBUTES.outcome, value: 'pending' },
        ],
        (typedSearchAttributes) =>
          client.workflow.start<typeof recordEvents>('recordEvents', {
            workflowId,
            taskQueue,
            args: [group],
            workflowIdConflictPolicy: 'FAIL',
            workflowIdReusePolicy: 'REJECT_DUPLICATE',
            staticSummary: summarize(types, group.deliveries.length),
            typedSearchAttributes,
            requestEagerStart: eager,
          }),
      );
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
    }
  }

  async signalCorrelator(
    address: BoardAddress,
    failures: Failure[],
    times: PairingTimes,
  ): Promise<void> {
    const { client, taskQueue } = this.options;
    await this.withAttributes(
      [{ key: SEARCH_ATTRIBUTES.board, value: address.board }],
      (typedSearchAttributes) =>
        client.workflow.signalWithStart<typeof correlateFailures, [unknown]>(
          'correlateFailures',
          {
            workflowId: CORRELATOR_PREFIX + address.board,
            taskQueue,
            args: [{ address, times }],
            signal: 'reportFailures',
            signalArgs: [{ ...times, failures }],
            staticSummary: "Pairs this board's failed logins",
            typedSearchAttributes,
          },
        ),
    );
  }

  /**
   * Learns from a refusal that the attributes are missing. Asking first would
   * need the visibility store, which can be down while workflows still run.
   */
  private async withAttributes(
    attributes: SearchAttributePair[],
    call: (attributes?: SearchAttributePair[]) => Promise<unknown>,
  ): Promise<void> {
    const { client, logger } = this.options;
    if (this.indexed) {
      try {
        return void (await withDeadline(client, () => call(attributes)));
      } catch (error) {
        if (!isAttributeRefusal(error)) throw error;
      }
      this.indexed = false;
      logger?.warn(
        `the namespace lacks our search attributes, so the Temporal UI cannot filter by board, type or outcome. Events are still recorded. To add them, run this and restart: ${registerCommand(client.options.namespace)}`,
      );
    }
    await withDeadline(client, () => call());
  }
}
