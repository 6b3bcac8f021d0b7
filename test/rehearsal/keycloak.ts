import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { freePort, LOOPBACK } from '../../dev/ports.ts';
import { ServerProcess } from '../../dev/server-process.ts';
import { JAVA_OPTS_APPEND } from './build-keycloak.ts';

/** A Keycloak that is yet to be started. Its database is in memory. */
export async function prepareKeycloak({ home, directory, truststore, env }) {
  const port = await freePort();
  const url = `http://${LOOPBACK}:${port}`;
  const logFile = join(directory, 'server.log');
  const password = randomUUID();

  const askForToken = () =>
    fetch(`${url}/realms/master/protocol/openid-connect/token`, {
      method: 'POST',
      body: new URLSearchParams({
        grant_type: 'password',
        client_id: 'admin-cli',
        username: 'admin',
        password,
      }),
    });

  /** Calls the admin API. `path` follows /admin/realms. */
  async function admin(method, path, body) {
    const { access_token: token } = await (await askForToken()).json();
    const response = await fetch(`${url}/admin/realms${path}`, {
      method,
      headers: {
        authorization: `Bearer ${token}`,
        'content-type': 'application/json',
      },
      body: JSON.stringify(body),
    });
    if (response.ok) return response;
    throw new Error(
      `Keycloak answered ${response.status} to ${method} /admin/realms${path}: see ${logFile}`,
    );
  }

  /** The account that docs/running-an-election.md describes. Returns the service's settings for it. */
  async function addViewer(realm) {
    const [clientId, secret] = ['electoral-log', randomUUID()];
    const get = async (path) => (await admin('GET', `/master${path}`)).json();
    await admin('POST', '/master/clients', {
      clientId,
      secret,
      serviceAccountsEnabled: true,
      standardFlowEnabled: false,
    });
    const [own] = await get(`/clients?clientId=${clientId}`);
    const user = await get(`/clients/${own.id}/service-account-user`);
    const [{ id }] = await get(`/clients?clientId=${realm}-realm`);
    const roles = (await get(`/clients/${id}/roles`)).filter(({ name }) =>
      ['view-events', 'view-realm'].includes(name),
    );
    await admin(
      'POST',
      `/master/users/${user.id}/role-mappings/clients/${id}`,
      roles,
    );
    return {
      ELECTORAL_LOG_KEYCLOAK_URL: url,
      ELECTORAL_LOG_KEYCLOAK_CLIENT_SECRET: secret,
    };
  }

  const server = new ServerProcess({
    name: 'Keycloak',
    directory,
    command: [
      ...[join(home, 'bin/kc.sh'), 'start', '--optimized', '--cache=local'],
      ...['--http-enabled=true', `--http-host=${LOOPBACK}`],
      ...[`--http-port=${port}`, '--hostname-strict=false'],
      ...[
        '--proxy-headers=xforwarded',
        `--proxy-trusted-addresses=${LOOPBACK}`,
      ],
      '--spi-x509cert-lookup--nginx--ssl-client-cert=ssl-client-cert',
      `--truststore-paths=${truststore}`,
      ...['--log=console,file', `--log-file=${logFile}`],
    ],
    env: {
      ...env,
      JAVA_OPTS_APPEND,
      TZ: 'UTC',
      KC_BOOTSTRAP_ADMIN_USERNAME: 'admin',
      KC_BOOTSTRAP_ADMIN_PASSWORD: password,
    },
    isReady: () =>
      fetch(`${url}/realms/master`).then(
        ({ ok }) => ok,
        () => false,
      ),
  });
  return { server, port, logFile, admin, addViewer };
}
