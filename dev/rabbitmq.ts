import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findProgram, type Progress } from './binaries.ts';
import { freePort, isListening, LOOPBACK } from './ports.ts';
import { ServerProcess } from './server-process.ts';
import { installSystemPackage } from './system-packages.ts';

export interface RabbitmqStartOptions {
  directory: string;
  program: string;
  /** More lines for rabbitmq.conf. */
  config?: string[];
  /** Overrides the server's variables. */
  env?: Record<string, string>;
  signal?: AbortSignal;
}

// Before PATH, where Linux has a wrapper that switches to the system's user.
const SCRIPT_DIRECTORIES = [
  '/usr/lib/rabbitmq/bin',
  '/opt/homebrew/opt/rabbitmq/sbin',
  '/usr/local/opt/rabbitmq/sbin',
];
const ERLANG_DIRECTORIES = [
  '/opt/homebrew/opt/erlang/bin',
  '/usr/local/opt/erlang/bin',
];
// Erlang's schedulers spin when idle, which starves a small machine.
const ERLANG_ARGS =
  '+sbwt none +sbwtdcpu none +sbwtdio none -kernel inet_dist_use_interface {127,0,0,1}';

export async function ensureRabbitmq(
  progress: Progress,
  signal?: AbortSignal,
): Promise<string> {
  const find = () => findProgram('rabbitmq-server', SCRIPT_DIRECTORIES);
  if (!find()) {
    const names = {
      'apt-get': 'rabbitmq-server',
      dnf: 'rabbitmq-server',
      brew: 'rabbitmq',
    };
    await installSystemPackage('RabbitMQ', names, progress, signal);
  }
  const program = find();
  if (!program) throw new Error('rabbitmq-server is not on PATH');
  return program;
}

/** A private broker, with its own ports and folders. */
export async function startRabbitmq({
  directory,
  program,
  config = [],
  env,
  signal,
}: RabbitmqStartOptions) {
  const port = await freePort();
  const epmdPort = await freePort();
  const epmdEnv = {
    ERL_EPMD_PORT: String(epmdPort),
    ERL_EPMD_ADDRESS: LOOPBACK,
  };
  // What another node, or `rabbitmqctl`, needs to find this one.
  const nodeEnv = {
    ...epmdEnv,
    RABBITMQ_NODENAME: 'electoral_log@localhost',
    ...env,
  };
  const file = (name: string, content: string) => {
    writeFileSync(join(directory, name), content);
    return join(directory, name);
  };
  mkdirSync(directory, { recursive: true });
  const settings = [`listeners.tcp.1 = ${LOOPBACK}:${port}`, ...config, ''];

  // Erlang's name service, which would otherwise stay behind as a daemon.
  const epmd = new ServerProcess({
    name: 'epmd',
    directory,
    command: [
      findProgram('epmd', [dirname(program), ...ERLANG_DIRECTORIES]) ?? 'epmd',
    ],
    env: epmdEnv,
    isReady: () => isListening(epmdPort),
  });
  const server = new ServerProcess({
    name: 'RabbitMQ',
    directory,
    command: [program],
    env: {
      RABBITMQ_DIST_PORT: String(await freePort()),
      RABBITMQ_CONF_ENV_FILE: file('rabbitmq-env.conf', ''),
      RABBITMQ_CONFIG_FILE: file('rabbitmq.conf', settings.join('\n')),
      RABBITMQ_ADVANCED_CONFIG_FILE: file('advanced.config', '[].\n'),
      RABBITMQ_ENABLED_PLUGINS_FILE: file('enabled_plugins', '[].\n'),
      RABBITMQ_MNESIA_BASE: join(directory, 'data'),
      RABBITMQ_LOG_BASE: directory,
      RABBITMQ_LOGS: '-',
      RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: ERLANG_ARGS,
      ...nodeEnv,
    },
    isReady: () => isListening(port),
  });
  await epmd.start(signal);
  await server.start(signal).catch(async (error: unknown) => {
    await epmd.stop();
    throw error;
  });
  const url = `amqp://guest:guest@${LOOPBACK}:${port}`;
  return { server, epmd, nodeEnv, url };
}
