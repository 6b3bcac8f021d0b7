import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { ensureRabbitmq, startRabbitmq } from '../../dev/rabbitmq.ts';
import { temporaryDirectory } from './directories.ts';

const COOKIE = '.erlang.cookie';

/** A RabbitMQ that no other test file uses, so that a test may harm it. */
export async function startOwnBroker() {
  const root = temporaryDirectory();
  const program = await ensureRabbitmq(() => {});
  const directory = join(root.path, 'first');
  const first = await startRabbitmq({ directory, program });
  const nodes = [first];
  const ctl = (...args) =>
    promisify(execFile)(join(dirname(program), 'rabbitmqctl'), args, {
      env: {
        PATH: process.env.PATH,
        HOME: directory,
        LANG: 'C.UTF-8',
        ...first.nodeEnv,
      },
    });
  return {
    url: first.url,
    ctl,
    setDiskAlarm: (on) => ctl('set_disk_free_limit', on ? '1000000GB' : '1MB'),
    /** Starts a second node of the cluster. */
    async addNode() {
      const second = join(root.path, 'second');
      mkdirSync(second);
      copyFileSync(join(directory, COOKIE), join(second, COOKIE));
      const node = await startRabbitmq({
        directory: second,
        program,
        env: { ...first.nodeEnv, RABBITMQ_NODENAME: 'second@localhost' },
        config: [
          'cluster_formation.peer_discovery_backend = classic_config',
          `cluster_formation.classic_config.nodes.1 = ${first.nodeEnv.RABBITMQ_NODENAME}`,
        ],
      });
      nodes.push(node);
      return node;
    },
    async stop() {
      for (const { server, epmd } of nodes) {
        await server.stop('SIGKILL');
        await epmd.stop('SIGKILL');
      }
      root.remove();
    },
  };
}
