import {
  collectDefaultMetrics,
  Counter,
  Gauge,
  Histogram,
  Registry,
} from 'prom-client';
import type { Observer } from '../activities/dependencies.ts';
import type { BadMessageCode } from '../core/events/bad-message.ts';
import { CAUSES } from '../core/events/causes.ts';
import { VERDICTS } from '../core/events/verdicts.ts';

const PREFIX = 'electoral_log_';
const CODES: Record<BadMessageCode, 0> = {
  'too-large': 0,
  'not-json': 0,
  'wrong-shape': 0,
  'no-id': 0,
  'no-election-event': 0,
  'undecodable-row': 0,
  'value-too-long': 0,
  'id-reused': 0,
  'unknown-election-event': 0,
};
const RETRIED =
  'correlate write deadLetter storeCauses storeVerdicts attest compareBoard cosign postToWebhook'.split(
    ' ',
  );

/** Labels come from fixed sets of ours, never from an event. */
export class Metrics implements Observer {
  readonly registry = new Registry();

  readonly received = this.counter('received', 'Deliveries from the queue');
  readonly deadLetters = this.counter(
    'dead_letters',
    'Messages moved to the dead-letter queue',
    { code: Object.keys(CODES) },
  );
  readonly deadVotes = this.counter(
    'dead_letter_votes',
    'Cast votes moved to the dead-letter queue',
  );
  readonly conflicts = this.counter(
    'conflicts',
    'Transactions repeated because of another writer',
  );
  readonly untrustedLogins = this.counter(
    'untrusted_logins',
    "Successful logins from a CA that is not in the event's bundle",
  );
  readonly consuming = this.gauge(
    'bridge_active',
    '1 while this bridge consumes the queue',
  );
  readonly oldestUnwritten = this.gauge(
    'oldest_unwritten_seconds',
    'Age of the oldest event that is received and not yet written',
  );
  readonly backlog = this.gauge(
    'backlog_workflows',
    'Workflows whose events are not yet written',
  );
  readonly lost = this.gauge(
    'lost_workflows',
    'Workflows that were terminated and wait for `recover`',
  );
  readonly lostEvents = this.gauge(
    'lost_events',
    'Accepted events that are not stored, and that no workflow will store',
  );
  readonly unjudged = this.gauge(
    'unjudged_failures',
    'Failure rows that have no verdict past the pairing window',
  );
  readonly stalled = this.gauge(
    'stalled_workflows',
    'Workflows that are paused, or whose tasks keep failing',
  );

  readonly missingEvents = this.gauge(
    'missing_events',
    'Events that Keycloak has stored, or logged as not delivered, and that the log lacks',
  );

  readonly crlDueAt = this.gauge(
    'crl_due_at_seconds',
    "The earliest next update of a board's CRLs, in Unix time",
    'board',
  );

  readonly checkFailed = this.gauge(
    'check_failed',
    '1 while a check cannot run, so that its gauges say nothing',
    'check',
  );
  readonly checkFailing = this.gauge(
    'check_failing',
    '1 while a check finds a fault that fails `doctor`',
    'check',
  );
  readonly unsealed = this.gauge(
    'unsealed_rows',
    "Rows without their seal that this process's checkpoint runs have met",
    'board',
  );
  // A time and not a flag: the run that succeeds may be another worker's.
  readonly checkpointFailedAt = this.gauge(
    'checkpoint_failed_at_seconds',
    'When this process last failed to extend the checkpoint of a board',
    'board',
  );
  readonly witnessFork = this.gauge(
    'witness_fork',
    '1 once a witness has refused a checkpoint as a fork, until it cosigns one',
    'board',
    'witness',
  );
  readonly witnessFailing = this.gauge(
    'witness_failing',
    '1 while a witness is down, or does not cosign for another reason',
    'board',
    'witness',
  );
  readonly webhookPending = this.gauge(
    'webhook_pending',
    'Messages about incidents that the webhook has not yet accepted',
  );

  private readonly writtenEvents = this.counter('written', 'Events stored');
  private readonly duplicates = this.counter(
    'duplicates',
    'Deliveries of events that were already stored',
  );
  private readonly retries = this.counter(
    'retries',
    'Activity attempts after the first',
    { activity: RETRIED },
  );
  private readonly verdicts = this.counter('verdicts', 'Verdicts stored', {
    verdict: Object.keys(VERDICTS),
  });
  private readonly unattributed = this.counter(
    'unattributed_failures',
    "Failed logins in Keycloak's log that name no election",
    { cause: [...Object.keys(CAUSES), 'none'] },
  );
  private readonly latency = new Histogram({
    name: `${PREFIX}latency_seconds`,
    help: "From an event's arrival to its commit",
    buckets: [0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300, 1800],
    registers: [this.registry],
  });

  constructor() {
    collectDefaultMetrics({
      register: this.registry,
      eventLoopMonitoringPrecision: 100,
    });
  }

  written(receivedAt: number): void {
    this.writtenEvents.inc();
    this.latency.observe((Date.now() - receivedAt) / 1000);
  }

  duplicate(): void {
    this.duplicates.inc();
  }

  verdict(verdict: string): void {
    this.verdicts.inc({ verdict });
  }

  retry(activity: string): void {
    this.retries.inc({ activity });
  }

  unattributedFailure(cause: string): void {
    this.unattributed.inc({ cause });
  }

  /** Each series starts at 0: `increase()` misses one that first appears at 1. */
  private counter(
    name: string,
    help: string,
    labels: Record<string, readonly string[]> = {},
  ) {
    const counter = new Counter({
      name: `${PREFIX}${name}_total`,
      help,
      labelNames: Object.keys(labels),
      registers: [this.registry],
    });
    for (const [label, values] of Object.entries(labels)) {
      for (const value of values) counter.inc({ [label]: value }, 0);
    }
    return counter;
  }

  private gauge(name: string, help: string, ...labelNames: string[]) {
    const registers = [this.registry];
    return new Gauge({ name: PREFIX + name, help, labelNames, registers });
  }
}
