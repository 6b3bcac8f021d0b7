import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import { freePort, isListening, LOOPBACK } from '../../dev/ports.ts';
import { ServerProcess } from '../../dev/server-process.ts';
import { ensureFromConda, findFromConda } from './conda.ts';
import { generateTls } from './tls.ts';

const SPEC = 'kubernetes-helm=4.2.0 kubernetes-server=1.34.3 etcd=3.4.16';

export const findKubernetes = () => findFromConda(SPEC);
/** Without conda, the chart's tests skip and say so. */
export const ensureKubernetes = (progress) =>
  ensureFromConda({ title: 'Helm and Kubernetes', spec: SPEC, progress });

/** An API server with its etcd, on loopback. It has no node, so it runs no pod. */
export async function startApiServer(directory) {
  const bin = findKubernetes();
  const [port, etcdPort, peerPort] = [
    await freePort(),
    await freePort(),
    await freePort(),
  ];
  const [url, etcdUrl] = [
    `https://${LOOPBACK}:${port}`,
    `http://${LOOPBACK}:${etcdPort}`,
  ];
  const [tls, token] = [await generateTls(), randomUUID()];
  const file = (name, content) => {
    writeFileSync(join(directory, name), content, { mode: 0o600 });
    return join(directory, name);
  };
  async function call(method, path, body) {
    const headers = {
      authorization: `Bearer ${token}`,
      'content-type': 'application/json',
    };
    const [response] = await once(
      request(url + path, { method, headers, ca: tls.ca, agent: false }).end(
        JSON.stringify(body),
      ),
      'response',
    );
    return { status: response.statusCode, text: await text(response) };
  }
  const [cert, key] = [file('cert.pem', tls.cert), file('key.pem', tls.key)];
  const servers = [
    new ServerProcess({
      name: 'etcd',
      directory,
      command: [
        join(bin, 'etcd'),
        `--listen-client-urls=${etcdUrl}`,
        `--advertise-client-urls=${etcdUrl}`,
        `--listen-peer-urls=http://${LOOPBACK}:${peerPort}`,
      ],
      isReady: () => isListening(etcdPort),
    }),
    new ServerProcess({
      name: 'kube-apiserver',
      directory,
      command: [
        join(bin, 'kube-apiserver'),
        ...[
          `--etcd-servers=${etcdUrl}`,
          `--bind-address=${LOOPBACK}`,
          `--secure-port=${port}`,
        ],
        ...[
          `--advertise-address=${LOOPBACK}`,
          '--endpoint-reconciler-type=none',
          '--service-cluster-ip-range=10.0.0.0/24',
        ],
        ...[`--tls-cert-file=${cert}`, `--tls-private-key-file=${key}`],
        ...[
          `--service-account-key-file=${cert}`,
          `--service-account-signing-key-file=${key}`,
          `--service-account-issuer=${url}`,
        ],
        `--token-auth-file=${file('tokens.csv', `${token},admin,1,system:masters`)}`,
      ],
      stopSignal: 'SIGKILL',
      isReady: () =>
        call('GET', '/readyz').then(
          ({ status }) => status === 200,
          () => false,
        ),
    }),
  ];
  const KUBECONFIG = file(
    'kubeconfig',
    JSON.stringify({
      clusters: [
        {
          name: 'own',
          cluster: {
            server: url,
            'certificate-authority': file('ca.pem', tls.ca),
          },
        },
      ],
      users: [{ name: 'own', user: { token } }],
      contexts: [{ name: 'own', context: { cluster: 'own', user: 'own' } }],
      'current-context': 'own',
    }),
  );
  const stop = () => Promise.all(servers.map((server) => server.stop()));
  for (const server of servers) {
    await server.start().catch(async () => {
      await stop();
      throw new Error(readFileSync(server.logFile, 'utf8').slice(-2000));
    });
  }
  return {
    call,
    helm: (...args) =>
      promisify(execFile)(join(bin, 'helm'), args, {
        env: { HOME: directory, KUBECONFIG },
      }),
    stop,
  };
}
