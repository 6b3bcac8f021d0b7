// Helm installs the chart into a real API server. That has no node, so each
// container's command then runs here, as a process that is kept as short as a pod.
import { execFileSync, spawnSync } from 'node:child_process';
import {
  chmodSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { freePort, LOOPBACK } from '../../dev/ports.ts';
import { ServerProcess } from '../../dev/server-process.ts';
import { scratchDirectory } from '../support/cli.ts';
import { Deployment, rowsOf } from '../support/deployment.ts';
import { login } from '../support/events.ts';
import {
  ensureKubernetes,
  findKubernetes,
  startApiServer,
} from '../support/kubernetes.ts';
import { ALERTS } from '../support/promtool.ts';
import { waitUntil } from '../support/wait.ts';

const ROOT = join(import.meta.dirname, '../..');
const CHART = join(ROOT, 'deploy');
const TOKEN = 'a-token-of-some-length';
const VALUES = {
  image: 'example.test/electoral-log:1',
  existingSecrets: ['windmill'],
  env: {
    ELECTORAL_LOG_DIALECT: 2026,
    ELECTORAL_LOG_PAIR_MEMORY_SECONDS: 3600,
    NOTE: 'a: "{{ b }}"\n',
  },
  web: { ingress: { host: 'help.example.test' } },
  monitoring: { serviceMonitor: true, prometheusRule: true, dashboard: true },
};
const user = process.getuid() === 0 ? { uid: 1000, gid: 1000 } : undefined;
const scratch = scratchDirectory();
const app = join(scratch.path, 'app');
const running = [];
let cluster, deployment;

async function create(path, object) {
  const { status, text } = await cluster.call('POST', path, object);
  if (status !== 201) throw new Error(text);
}
const list = async (group, kind) =>
  JSON.parse(
    (await cluster.call('GET', `${group}/namespaces/vote/${kind}`)).text,
  ).items;
const withValues = (values) => [
  CHART,
  '--namespace=vote',
  '--values',
  scratch.write('values.json', JSON.stringify(values)),
];

/** As in the image. It is copied if the pod's user cannot reach the checkout. */
function layOutApp() {
  chmodSync(scratch.path, 0o755);
  mkdirSync(app);
  const parts = {
    node: process.execPath,
    dist: join(ROOT, 'dist'),
    node_modules: join(ROOT, 'node_modules'),
    'package.json': join(ROOT, 'package.json'),
  };
  const isReadable = Object.values(parts).every(
    (path) =>
      spawnSync('test', ['-r', path], { ...user, cwd: '/' }).status === 0,
  );
  for (const [name, path] of Object.entries(parts)) {
    if (isReadable) symlinkSync(path, join(app, name));
    else execFileSync('cp', ['-RL', path, join(app, name)]);
  }
  if (!isReadable) execFileSync('chmod', ['-R', 'a+rX', app]);
  chmodSync(app, 0o555);
}

/** Only the mounts, the port and the address to listen on are replaced. */
async function runContainer(container, secret) {
  const {
    name,
    command,
    args,
    volumeMounts,
    ports = [],
    startupProbe,
    livenessProbe,
    readinessProbe,
  } = container;
  const directory = join(scratch.path, name);
  for (const { mountPath } of volumeMounts) {
    mkdirSync(directory + mountPath, { recursive: true });
    chmodSync(directory + mountPath, 0o777);
  }
  const port = await freePort();
  const replace = (value) =>
    volumeMounts.some(({ mountPath }) => value.startsWith(mountPath))
      ? directory + value
      : ({ '0.0.0.0': LOOPBACK, [ports[0]?.containerPort]: String(port) }[
          value
        ] ?? value);
  const probe = ({ httpGet }) =>
    fetch(
      `http://${LOOPBACK}:${replace(String(httpGet.port))}${httpGet.path}`,
    ).then(
      ({ ok }) => ok,
      () => false,
    );
  const server = new ServerProcess({
    name,
    directory,
    user,
    command: ['sh', '-c', 'cd "$0" && exec "$@"', app, ...command, ...args],
    env: {
      ...secret,
      ...Object.fromEntries(
        container.env.map(({ name, value }) => [name, replace(value)]),
      ),
      HOME: app,
      PATH: `${app}:/usr/bin:/bin`,
    },
    isReady: async () =>
      (
        await Promise.all(
          [startupProbe, livenessProbe, readinessProbe]
            .filter(Boolean)
            .map(probe),
        )
      ).every(Boolean),
  });
  running.push(server);
  await server
    .start()
    .catch(() =>
      Promise.reject(new Error(readFileSync(server.logFile, 'utf8'))),
    );
  return { server, directory, url: `http://${LOOPBACK}:${port}` };
}

await ensureKubernetes(console.error);

(findKubernetes() ? describe : describe.skip)('the Helm chart', () => {
  beforeAll(async () => {
    layOutApp();
    cluster = await startApiServer(scratch.path);
    const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
    await create('/api/v1/namespaces', { metadata: { name: 'vote', labels } });
    await create('/api/v1/namespaces/vote/serviceaccounts', {
      metadata: { name: 'default' },
    });
    // Stand-ins for the Prometheus operator's kinds, which take any fields.
    for (const kind of ['ServiceMonitor', 'PrometheusRule']) {
      const [group, plural] = [
        'monitoring.coreos.com',
        `${kind.toLowerCase()}s`,
      ];
      const schema = {
        openAPIV3Schema: {
          type: 'object',
          'x-kubernetes-preserve-unknown-fields': true,
        },
      };
      await create('/apis/apiextensions.k8s.io/v1/customresourcedefinitions', {
        metadata: { name: `${plural}.${group}` },
        spec: {
          group,
          scope: 'Namespaced',
          names: { kind, plural },
          versions: [{ name: 'v1', served: true, storage: true, schema }],
        },
      });
    }
    await waitUntil(() =>
      cluster.helm(
        'upgrade',
        '--install',
        'electoral-log',
        ...withValues(VALUES),
      ),
    );
    deployment = await Deployment.create();
  });
  afterAll(async () => {
    await Promise.all(running.map((server) => server.stop('SIGKILL')));
    await cluster?.stop();
    await deployment?.close();
    chmodSync(app, 0o755);
  });

  it('passes the linter, and refuses wrong values', async () => {
    const lint = (values) =>
      cluster.helm('lint', '--strict', ...withValues(values)).then(
        () => 'ok',
        ({ stdout }) => stdout,
      );
    expect(await lint(VALUES)).toBe('ok');
    expect(await lint({ image: 'a', web: { enabled: false } })).toBe('ok');
    expect(await lint({})).toContain('image');
    expect(await lint({ image: 'a', workers: {} })).toContain('workers');
    expect(await lint({ image: 'a', worker: { replicas: 'two' } })).toContain(
      'replicas',
    );
  });

  it('has pods that the restricted level admits', async () => {
    const pods = (await list('/apis/apps/v1', 'deployments')).map(
      ({ spec }) => spec.template.spec,
    );
    expect(pods).toHaveLength(3);
    const admit = (spec) =>
      create('/api/v1/namespaces/vote/pods?dryRun=All', {
        metadata: { name: 'pod' },
        spec,
      });
    for (const pod of pods) {
      await admit(pod);
      await expect(admit({ ...pod, securityContext: {} })).rejects.toThrow(
        'PodSecurity',
      );
      expect(pod).toMatchObject({
        enableServiceLinks: false,
        containers: [{ securityContext: { readOnlyRootFilesystem: true } }],
      });
      expect(pod.containers[0].env).toContainEqual({
        name: 'NOTE',
        value: VALUES.env.NOTE,
      });
    }
    const [{ spec }] = await list(
      '/apis/monitoring.coreos.com/v1',
      'prometheusrules',
    );
    expect(spec.groups[0].rules).toHaveLength(Object.keys(ALERTS).length);
  });

  it('has containers that pass their probes, and store and show a login, with nothing to write but their volumes', async () => {
    const key = scratch.write(
      'board.key',
      readFileSync(deployment.env.ELECTORAL_LOG_KEY_FILE),
    );
    const secret = {
      ...deployment.env,
      ELECTORAL_LOG_KEY_FILE: key,
      ELECTORAL_LOG_WEB_TOKEN: TOKEN,
    };
    const board = await deployment.newBoard();
    const pods = {};
    for (const { spec } of await list('/apis/apps/v1', 'deployments')) {
      const [container] = spec.template.spec.containers;
      pods[container.name] = await runContainer(container, secret);
    }
    await deployment.publish(login(board, 'Ana'));
    await rowsOf(board, 1);
    const log = `${pods.web.url}/log?board=${board.name}`;
    expect((await fetch(log)).status).toBe(401);
    await waitUntil(async () =>
      expect(
        await (
          await fetch(log, { headers: { authorization: `Bearer ${TOKEN}` } })
        ).text(),
      ).toContain('Ana'),
    );
    expect(readdirSync(`${pods.web.directory}/data/help-desk`)).toContain(
      'access-record.jsonl',
    );

    const [{ data }] = (await list('/api/v1', 'configmaps')).filter(
      ({ metadata }) => metadata.labels?.grafana_dashboard,
    );
    const metrics = await (await fetch(`${pods.worker.url}/metrics`)).text();
    const shown = JSON.stringify(JSON.parse(data['electoral-log.json'])).match(
      /electoral_log_\w+/g,
    );
    expect(
      shown.filter(
        (name) => !metrics.includes(`# TYPE ${name.replace(/_bucket$/, '')} `),
      ),
    ).toEqual([]);
    for (const { server } of Object.values(pods))
      expect(await server.stop()).toBe(0);
  });

  it.each([
    ['web', [], 'the index is in'],
    [
      'keycloak-log',
      ['--follow', join(scratch.path, 'keycloak.log')],
      'the position is in',
    ],
  ])(
    'has %s start with no volume but /tmp, and warn',
    async (name, args, warning) => {
      writeFileSync(join(scratch.path, 'keycloak.log'), '');
      if (name !== 'web') await deployment.start();
      const container = {
        name: `bare-${name}`,
        command: ['node', 'dist/cli/main.js'],
        args: [name, ...args],
        volumeMounts: [{ mountPath: '/tmp' }],
        env: [{ name: 'TMPDIR', value: '/tmp' }],
      };
      const { server } = await runContainer(container, {
        ...deployment.env,
        ELECTORAL_LOG_KEY_FILE: '',
        ELECTORAL_LOG_WEB_PORT: '0',
      });
      await waitUntil(async () => {
        expect(readFileSync(server.logFile, 'utf8')).toContain(warning);
        if (name === 'web')
          expect(readFileSync(server.logFile, 'utf8')).toContain(
            'Help desk: http',
          );
        else
          expect((await deployment.cli(['doctor'])).stdout).toContain(
            'keycloak-log: 1 running',
          );
      });
      expect(await server.stop()).toBe(0);
    },
  );
});
