import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, isListening, LOOPBACK } from '../../dev/ports.ts';
import { ServerProcess } from '../../dev/server-process.ts';
import { generateTls } from '../support/tls.ts';

const DEPLOYED = join(import.meta.dirname, '../../deploy/nginx.conf');
const TEMPORARY = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

/** An nginx that is yet to be started: deploy/nginx.conf, in a server of our own. */
export async function prepareNginx({
  program,
  directory,
  keycloakPort,
  strictStore,
}) {
  const [port, staffLoginPort, deskPort, sitePort, strictPort] = [
    await freePort(),
    await freePort(),
    await freePort(),
    await freePort(),
    await freePort(),
  ];
  const [caFile, outageFile] = ['ca.pem', 'outage'].map((name) =>
    join(directory, name),
  );
  const tls = await generateTls();
  mkdirSync(directory, { recursive: true });
  writeFileSync(caFile, tls.ca);
  writeFileSync(join(directory, 'login.pem'), tls.cert);
  writeFileSync(join(directory, 'login.key'), tls.key, { mode: 0o600 });
  writeFileSync(
    join(directory, 'nginx.conf'),
    `daemon off;
master_process off;
pid own.pid;
error_log stderr;
events {}
http {
  access_log access.log;
  ${TEMPORARY.map((name) => `${name}_temp_path temporary;`).join('\n  ')}
  upstream keycloak { server ${LOOPBACK}:${keycloakPort}; }
  ssl_certificate login.pem;
  ssl_certificate_key login.key;
  server {
    listen ${LOOPBACK}:${staffLoginPort} ssl;
    if (-f "${outageFile}") { return 502; }
    include "${DEPLOYED}";
  }
  server {
    listen ${LOOPBACK}:${deskPort} ssl;
    proxy_set_header X-Forwarded-Proto https;
    location / { proxy_pass http://${LOOPBACK}:${sitePort}; }
  }
  server {
    listen ${LOOPBACK}:${strictPort} ssl;
    ssl_verify_client on;
    ssl_client_certificate "${strictStore}";
    return 200;
  }
  server {
    listen ${LOOPBACK}:${port} ssl;
    include "${DEPLOYED}";
    location = /portal { return 200 "You are in.\\n"; }
  }
}
`,
  );
  const server = new ServerProcess({
    name: 'nginx',
    directory,
    command: [program, '-e', 'stderr', '-p', directory, '-c', 'nginx.conf'],
    isReady: () => isListening(port),
  });
  const url = `https://${LOOPBACK}:${port}`;
  return {
    server,
    url,
    portalUrl: `${url}/portal`,
    ca: tls.ca,
    caFile,
    outageFile,
    sitePort,
    // An edge that checks certificates itself.
    strictUrl: `https://${LOOPBACK}:${strictPort}`,
    staffLoginUrl: `https://${LOOPBACK}:${staffLoginPort}`,
    // Another host name, so that the way back from Keycloak is cross-site.
    deskUrl: `https://localhost:${deskPort}`,
  };
}
