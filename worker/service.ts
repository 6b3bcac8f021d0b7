import type { AddressInfo } from 'node:net';
import { hostname } from 'node:os';
import type { Client } from '@temporalio/client';
import type { Lookups } from '../activities/dependencies.ts';
import { Standings } from '../audit/completeness/standings.ts';
import { MarkSender } from '../clients/queue/marks.ts';
import { shareIndexes } from '../ledger/indexes/index.ts';
import type { Ledger } from '../ledger/ledger.ts';
import { openLedger } from '../ledger/open.ts';
import { Bridge } from '../bridge/index.ts';
import { keepSchedule } from './keep-schedule.ts';
import { startAlarm } from './alarm/index.ts';
import { reportCatchUp } from './catch-up.ts';
import { Outbox } from './alarm/outbox.ts';
import { Observations } from './observations.ts';
import { Gauges } from './gauges.ts';
import { openLink, type Link } from './link.ts';
import { ReconcileLoop } from './reconciling.ts';
import { Reconciler } from '../operations/reconcile/index.ts';
import { readReport, requireRecent } from '../operations/reconcile/report.ts';
import { listenForOperations, type ReadinessCheck } from './http/index.ts';
import { Catalogue, CLOSED_REST_MS } from '../clients/catalogue.ts';
import type { Logger } from '../clients/logger.ts';
import { SequentLookups } from '../clients/sequent/index.ts';
import { Metrics } from '../clients/metrics.ts';
import { DeadLetterPublisher } from '../clients/queue/dead-letter-publisher.ts';
import type { ServiceSettings, WorkerSettings } from '../settings/service.ts';
import { createWorker } from './temporal-worker.ts';
import { describeTemporalError } from '../clients/temporal/client.ts';
import { probeTemporal } from '../clients/temporal/progress.ts';
import { ReadableCodec } from '../clients/temporal/codec.ts';
import type { Schedule } from '../clients/temporal/schedules.ts';
import { installRuntime } from '../clients/temporal/runtime.ts';
import { whenAborted } from '../core/concurrency/waiting.ts';

export interface ServiceOptions {
  settings: ServiceSettings;
  logger: Logger;
  /** Runs beside the service, which stops when it ends. */
  whileRunning?: () => Promise<void>;
  /** Lets `dev` create boards on demand. */
  adaptLookups?: (lookups: Lookups, ledger: Ledger) => Lookups;
}

const KEYCLOAK_SECONDS = 300;

/** The bridge, the Temporal worker or both, with their health and metrics. */
export class Service {
  private readonly metrics = new Metrics();
  private readonly checks = new Map<string, ReadinessCheck>();
  private readonly resources = new AsyncDisposableStack();
  private readonly deadLetters: DeadLetterPublisher;
  private readonly observations: Observations;
  private readonly outbox: Outbox;
  private client?: Client;
  private port = 0;
  private alarm?: ReturnType<typeof startAlarm>;
  private bridge?: Bridge;
  private reconciling?: ReconcileLoop;

  constructor(private readonly options: ServiceOptions) {
    const { settings, logger } = options;
    this.deadLetters = new DeadLetterPublisher(
      settings.queue,
      this.metrics,
      logger,
    );
    this.observations = new Observations(this.metrics, logger);
    this.outbox = new Outbox(
      this.requireClient,
      settings.temporal.taskQueue,
      logger,
    );
    this.resources.defer(() => this.deadLetters.close());
    this.checks.set('temporal', () => Promise.reject(new Error('connecting')));
  }

  /** Resolves once `stop` has aborted and the work in hand is drained. */
  async run(stop: AbortSignal): Promise<void> {
    const { settings, logger } = this.options;
    installRuntime(logger);
    try {
      await this.serveOperations();
      // Before Temporal, which it does not need.
      if (settings.worker?.alarm) {
        this.alarm = startAlarm({
          ...settings.worker.alarm,
          service: settings,
          worker: settings.worker,
          client: () => this.client,
          registry: this.metrics.registry,
          outbox: this.outbox,
          logger,
        });
        this.resources.defer(this.alarm.stop);
      }
      const link = await openLink(settings, logger, stop);
      this.resources.defer(() => link.connection.close());
      this.client = link.client;
      await this.runRoles(link, stop);
    } catch (error) {
      if (!stop.aborted) throw error;
    } finally {
      // A resource that fails to close stops no other, and must not hide why the service ended.
      await this.resources.disposeAsync().catch(() => undefined);
    }
  }

  private readonly requireClient = (): Client => {
    if (!this.client) throw new Error('Temporal is not connected');
    return this.client;
  };

  private async serveOperations(): Promise<void> {
    const { settings, logger } = this.options;
    const { http, temporal, queue, worker } = settings;
    const gauges = new Gauges(
      this.metrics,
      {
        taskQueue: temporal.taskQueue,
        client: this.requireClient,
        queue: () => queue,
        report: () =>
          requireRecent(this.reconciling?.latest ?? readReport(queue)),
        checkpointSeconds: worker?.checkpointSeconds,
        witnesses: worker?.witnesses.map(({ name }) => name) ?? [],
        unsent: () => this.outbox.size,
        oldestHeld: () => this.bridge?.oldestReceivedAt ?? Infinity,
      },
      logger,
    );
    const server = await listenForOperations({
      ...http,
      registry: this.metrics.registry,
      refreshGauges: () => gauges.refresh(),
      checks: this.checks,
      codec: http.codecToken
        ? {
            codec: new ReadableCodec(temporal.payloadKeys),
            token: http.codecToken,
            uiUrl: temporal.uiUrl,
          }
        : undefined,
    });
    this.resources.defer(() => server.close().closeAllConnections());
    this.port = (server.address() as AddressInfo).port;
    logger.info({ port: this.port }, 'serving health and metrics');
  }

  private async runRoles(link: Link, stop: AbortSignal): Promise<void> {
    const {
      settings,
      logger,
      whileRunning = () => whenAborted(stop),
    } = this.options;
    const worker =
      settings.worker && (await this.prepareWorker(link, settings.worker));
    const draining = new AbortController();
    const work = async () => {
      this.checks.set('temporal', () =>
        probeTemporal(link.client).then(
          () => 'connected',
          (error: unknown) => {
            throw new Error(describeTemporalError(error));
          },
        ),
      );
      logger.info('running');
      this.keepSchedules(link, draining.signal);
      void this.reconciling?.run(draining.signal);
      const bridgeEnded = this.runBridge(link, draining.signal);
      try {
        await whileRunning();
      } finally {
        logger.info('draining');
        draining.abort();
        await bridgeEnded;
      }
    };
    // The worker stops last, so that it can finish what the bridge started.
    await (worker ? worker.runUntil(work) : work()).finally(() =>
      draining.abort(),
    );
  }

  private keepSchedules({ client }: Link, stop: AbortSignal): void {
    const { settings, logger } = this.options;
    const { worker, temporal } = settings;
    if (!worker) return;
    const keep = (name: Schedule['name'], seconds: number) =>
      void keepSchedule(
        client,
        { name, seconds, taskQueue: temporal.taskQueue },
        logger,
        stop,
      );
    keep('checkpoints', worker.checkpointSeconds);
    keep('comparison', worker.keycloak ? KEYCLOAK_SECONDS : 0);
    keep(
      'authorities',
      worker.keycloak && worker.bundles.event ? KEYCLOAK_SECONDS : 0,
    );
  }

  private async prepareWorker(link: Link, settings: WorkerSettings) {
    const { settings: service, logger, adaptLookups } = this.options;
    const ledger = this.resources.use(await openLedger(settings.ledger));
    const lookups = this.resources.use(
      new SequentLookups(service.slug, settings.lookups, (message) =>
        logger.warn(message),
      ),
    );
    this.checks.set('ledger', () => ledger.ping().then(() => 'connected'));
    const indexesFor = shareIndexes(ledger, {
      onProgress: reportCatchUp(this.metrics.registry, logger),
    });
    const standings = new Standings((board) => lookups.boardKey(board));
    const marks = new MarkSender(service.queue, logger);
    this.resources.defer(() => marks.close());
    const catalogue = new Catalogue(ledger, lookups, CLOSED_REST_MS, standings);
    const reconciler = new Reconciler({
      catalogue,
      client: link.client,
      taskQueue: service.temporal.taskQueue,
      queue: service.queue,
      log: { ledger, indexesFor, lookups, standings, settings },
      worker: {
        // The same after a restart, so that it replaces what it reported before.
        name: `${hostname()}:${this.port}`,
        observe: () => [
          ...this.observations.list(),
          ...(this.alarm?.observe() ?? []),
        ],
      },
    });
    this.reconciling = new ReconcileLoop(
      reconciler,
      settings.reconcileMs,
      logger,
    );
    return createWorker({
      ...link,
      service,
      settings,
      ledger,
      catalogue,
      onWrite: () => this.reconciling?.wake(),
      onRows: this.alarm?.offer,
      onSeal: (mark) => {
        marks.add(mark);
        catalogue.wake(mark.board);
        this.alarm?.wake(mark.board);
      },
      indexesFor,
      standings,
      marks,
      latestReport: () => this.reconciling?.latest,
      lookups: adaptLookups?.(lookups, ledger) ?? lookups,
      deadLetters: this.deadLetters,
      metrics: this.metrics,
      observations: this.observations,
      logger,
    });
  }

  private runBridge({ client, recorder }: Link, stop: AbortSignal) {
    const { slug, queue, bridge: settings } = this.options.settings;
    if (!settings) return undefined;
    const bridge = (this.bridge = new Bridge({
      slug,
      queue,
      settings,
      client,
      recorder,
      deadLetters: this.deadLetters,
      metrics: this.metrics,
      logger: this.options.logger,
    }));
    this.checks.set('bridge', () =>
      bridge.state === 'connecting'
        ? Promise.reject(new Error(bridge.state))
        : Promise.resolve(bridge.state),
    );
    return bridge.run(stop);
  }
}
