import { readdirSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { connect } from 'amqplib';
import { chooseLedger, prepareEnv } from '../../cli/dev/environment.ts';
import { toBoardName } from '../../core/events/election-event.ts';
import { SEARCH_ATTRIBUTE_CLI_TYPES } from '../../core/events/search-attributes.ts';
import { DataDirectory } from '../../dev/data-directory.ts';
import { freePort, isListening, LOOPBACK } from '../../dev/ports.ts';
import { startRabbitmq } from '../../dev/rabbitmq.ts';
import { ServerProcess } from '../../dev/server-process.ts';
import { startService } from '../../dev/service.ts';
import { Stack } from '../../dev/stack.ts';
import { ensureTemporal } from '../../dev/temporal-install.ts';
import { openLedger } from '../../ledger/open.ts';
import {
  readLedgerSettings,
  readTemporalSettings,
} from '../../settings/connections.ts';
import { readSettings } from '../../settings/reader.ts';
import { CLI } from '../support/cli.ts';
import { ensureChromium } from '../support/install.ts';
import { publishAuthorities } from './authorities.ts';
import { ensureKeycloak, KEYCLOAK_VERSION } from './build-keycloak.ts';
import { ensureNginx, ensureRabbitmq4 } from './install.ts';
import { prepareKeycloak } from './keycloak.ts';
import { prepareNginx } from './nginx.ts';
import { ELECTION, REALM, toRealm } from './realm.ts';
import { addStaffRealm } from './staff.ts';

const ROOT = join(import.meta.dirname, '../..');

/** Every server of an election, on loopback. None can outlive this process. */
export class ElectionStack {
  directory = new DataDirectory(join(ROOT, '.electoral-log/rehearsal'));
  servers = [];

  constructor({ progress, onCrash }) {
    Object.assign(this, { progress, onCrash });
  }

  /** One at a time: package managers do not share. */
  async install(signal) {
    this.claimDirectory();
    await ensureChromium(this.progress);
    this.programs = {
      nginx: await ensureNginx(this.progress, signal),
      rabbitmq: await ensureRabbitmq4(this.progress, signal),
      keycloak: await ensureKeycloak(this.progress, signal),
      temporal: await ensureTemporal(this.progress, signal),
    };
  }

  async start(electorate) {
    const { directory } = this;
    this.env = (await prepareEnv(directory, {})).env;
    this.published = await publishAuthorities(
      electorate.cas,
      directory.at('cas'),
    );
    this.env.ELECTORAL_LOG_CA_BUNDLE = this.published.truststore;
    await this.startBroker();
    this.env.ELECTORAL_LOG_CHECKPOINT_SECONDS = '5';
    await Promise.all([this.startLogin(electorate), this.startLedger()]);
    await this.startService();
    await this.startReaders();
  }

  async stop() {
    for (const server of this.servers.toReversed()) await server.stop();
    this.unlock?.();
  }

  /** Makes Keycloak fetch the CRL again, as it would after a while. */
  forgetCrl() {
    return this.keycloak.admin('POST', `/${REALM}/clear-crl-cache`);
  }

  /** Runs a schedule now, and not within five minutes. */
  async trigger(schedule) {
    const { address, taskQueue } = readSettings(this.env, readTemporalSettings);
    const connection = await Connection.connect({ address });
    await new Client({ connection }).schedule
      .getHandle(`${taskQueue}-${schedule}`)
      .trigger('BUFFER_ONE')
      .finally(() => connection.close());
  }

  claimDirectory() {
    this.unlock = this.directory.lock();
    for (const name of readdirSync(this.directory.path)) {
      if (name.startsWith('lock')) continue;
      rmSync(this.directory.at(name), { recursive: true });
    }
  }

  watch(...servers) {
    for (const server of servers) server.onCrash = this.onCrash;
    this.servers.push(...servers);
  }

  async launch(server) {
    this.watch(server);
    await server.start();
  }

  /** With RabbitMQ's defaults, so it stamps no time on a message. */
  async startBroker() {
    const program = this.programs.rabbitmq;
    this.progress('Starting RabbitMQ');
    const { server, epmd, url } = await startRabbitmq({
      directory: this.directory.at('rabbitmq'),
      program,
      env: { PATH: `${dirname(program)}:${process.env.PATH}` },
    });
    this.watch(epmd, server);
    this.broker = server;
    this.env.AMQP_ADDR = url;
    const broker = await connect(url);
    const { version } = broker.connection.serverProperties;
    await broker.close();
    this.versions = [`Keycloak ${KEYCLOAK_VERSION}`, `RabbitMQ ${version}`];
  }

  async startLogin({ cas, voters }) {
    const { directory, programs, published } = this;
    const { ENV_SLUG, AMQP_ADDR } = this.env;
    this.progress('Starting Keycloak and nginx');
    this.keycloak = await prepareKeycloak({
      home: programs.keycloak,
      directory: directory.at('keycloak'),
      truststore: published.keycloakStore,
      env: { ENV_SLUG, AMQP_ADDR },
    });
    this.nginx = await prepareNginx({
      program: programs.nginx,
      directory: directory.at('nginx'),
      keycloakPort: this.keycloak.port,
      strictStore: published.strictStore,
    });
    await this.launch(this.nginx.server);
    await this.launch(this.keycloak.server);
    const { portalUrl } = this.nginx;
    const realm = toRealm({ cas, voters, published, portalUrl });
    await this.keycloak.admin('POST', '', realm);
    Object.assign(this.env, await this.keycloak.addViewer(REALM));
    this.progress('Keycloak is ready');
  }

  /** With Temporal. */
  async startLedger() {
    const { directory, env, progress } = this;
    const kind = chooseLedger(directory, undefined);
    const stack = await Stack.start({
      directory: directory.path,
      ledger: kind,
      amqpUrl: env.AMQP_ADDR,
      temporal: { searchAttributes: SEARCH_ATTRIBUTE_CLI_TYPES },
      progress,
    });
    this.watch(...Object.values(stack.servers));
    this.versions.push(kind === 'sqlite' ? 'SQLite' : kind);
    Object.assign(env, stack.env);

    // Sequent creates a board with its election event.
    this.board = toBoardName(env.ENV_SLUG, ELECTION);
    const ledger = await openLedger(readSettings(env, readLedgerSettings));
    await ledger.createBoard(this.board).finally(() => ledger.close());
    this.ledger = {
      server: stack.servers.immudb,
      directory: directory.at(kind),
    };
  }

  async startService() {
    const { directory, env } = this;
    const options = { main: CLI, directory: directory.at('service'), env };
    const { server, url } = await startService(options);
    this.service = server;
    this.serviceUrl = url;
    this.watch(this.service);
    directory.announce(env);
  }

  /** `keycloak-log --follow` and the help desk, without sign-in and with it. */
  async startReaders() {
    const port = await freePort();
    const command = (name, args, isReady, env) =>
      new ServerProcess({
        name,
        directory: this.directory.at(env ? 'staff-web' : name),
        command: [process.execPath, CLI, name, ...args, '--data-dir', '.'],
        env: { ...this.env, ELECTORAL_LOG_WEB_PORT: String(port), ...env },
        isReady,
      });
    const follow = ['--follow', this.keycloak.logFile];
    this.feeder = command('keycloak-log', follow, async () => true);
    await this.launch(this.feeder);
    await this.launch(command('web', [], () => isListening(port)));
    const { sitePort } = this.nginx;
    const guarded = {
      ...(await addStaffRealm(this)),
      ELECTORAL_LOG_WEB_PORT: String(sitePort),
    };
    await this.launch(command('web', [], () => isListening(sitePort), guarded));
    this.helpDeskUrl = `http://${LOOPBACK}:${port}`;
  }
}
