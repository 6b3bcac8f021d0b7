import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { generateSamplePki } from '../../diagnosis/certificates/samples.ts';
import { freePort } from '../../dev/ports.ts';
import { useOpenssl } from '../diagnosis/certificates/openssl.ts';
import { issue } from '../diagnosis/certificates/pki.ts';
import vectors from '../fixtures/messages.json' with { type: 'json' };
import { runCli, scratchDirectory } from '../support/cli.ts';
import { certificateOf } from '../support/events.ts';
import { newBoardName } from '../support/ledgers.ts';
import { waitUntil } from '../support/wait.ts';
import { createBoard, sqliteLedger } from './board.ts';
import { post, siteServer, textOf } from './serve.ts';

const GLOBALS = [Request, Response];
const TOKEN = 'correct-horse-battery';
const serve = siteServer();
const directory = scratchDirectory();
const openssl = useOpenssl();
let env, ledger, url, pki;

beforeAll(async () => {
  ({ env, ledger } = await sqliteLedger(directory.path));
  const board = await createBoard(ledger, `testtenant${newBoardName()}`);
  await board.login({ certificate: certificateOf('Ana Peña') });
  for (let number = 100; number < 125; number++) {
    await board.login({ username: `soto${number}` });
  }
  const retries = Array.from({ length: 101 }, () =>
    board.event({ username: 'eager' }),
  );
  await board.write(...retries);
  pki = await generateSamplePki();
  directory.write(`${vectors.election_event_id}.pem`, pki.bundlePem);
  env.ELECTORAL_LOG_CA_BUNDLE = join(directory.path, '{event}.pem');
  url = await serve(env);
});
afterAll(() => ledger.close());

async function statusOf(address, options, send = (each) => each.end()) {
  const sent = request(address, options);
  send(sent);
  const [response] = await once(sent, 'response');
  sent.destroy();
  return response.statusCode;
}

async function withServer(use) {
  const server = createServer((_, response) =>
    response.end(pki.registered.pem),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  await use(server, server.address().port).finally(() => server.close());
}

describe('without a token', () => {
  it.each([
    ['localhost:1', 200],
    ['[::1]:8234', 200],
    ['example.test', 403],
    ['127.0.0.1.example.test', 403],
    ['localhost@example.test', 403],
  ])('answers the Host %s with %d', async (host, status) => {
    expect(await statusOf(url, { headers: { host } })).toBe(status);
  });

  it.each([
    ['GET', '/', 200],
    ['HEAD', '/site.css', 200],
    ['GET', '/nothing', 404],
    ['GET', '/?board=../other', 404],
    ['GET', '/?period=year', 400],
    ['GET', '/voter?id=1', 404],
    ['DELETE', '/voters', 405],
    ['POST', '/voters', 400],
  ])(
    'answers %s %s with %d and strict headers',
    async (method, path, status) => {
      const response = await fetch(url + path, { method });
      expect(response.status).toBe(status);
      expect(Object.fromEntries(response.headers)).toMatchObject({
        'content-security-policy': expect.stringMatching(
          /^default-src 'none'(?!.*unsafe)/,
        ),
        'referrer-policy': 'no-referrer',
        'cache-control': 'no-store',
      });
    },
  );

  it.each([
    ['PUT', '/voters', 'GET, HEAD, POST'],
    ['POST', '/log', 'GET, HEAD'],
    ['GET', '/sign-out', 'POST'],
  ])('answers %s %s with Allow: %s', async (method, path, allow) => {
    const { status, headers } = await fetch(url + path, { method });
    expect([status, headers.get('allow')]).toEqual([405, allow]);
  });

  it.each(['site.css', 'site.js', 'icon.svg'])(
    'serves %s, and its length for HEAD',
    async (name) => {
      const file = readFileSync(
        join(import.meta.dirname, '../../web/assets', name),
      );
      expect(await (await fetch(`${url}/${name}`)).text()).toBe(String(file));
      const { headers } = await fetch(`${url}/${name}`, { method: 'HEAD' });
      expect(headers.get('content-length')).toBe(String(file.length));
    },
  );

  it("leaves Node's Request and Response alone", () => {
    expect([Request, Response]).toEqual(GLOBALS);
  });

  it('reads a form that comes in chunks', async () => {
    const headers = { 'content-type': 'application/x-www-form-urlencoded' };
    const status = await statusOf(
      `${url}/voters`,
      { method: 'POST', headers },
      (sent) => {
        sent.write('voter=');
        sent.end('pena');
      },
    );
    expect(status).toBe(303);
  });

  it('refuses a form from another site', async () => {
    const headers = { 'sec-fetch-site': 'cross-site' };
    const response = await post(`${url}/voters`, { voter: 'a' }, { headers });
    expect(response.status).toBe(403);
  });
});

describe('with a token', () => {
  it('shows data only for the token, or until its session is ended', async () => {
    const guarded = await serve({ ...env, ELECTORAL_LOG_WEB_TOKEN: TOKEN });
    for (const path of [
      '/',
      '/voters',
      '/voter',
      '/diagnose',
      '/incidents',
      '/banner',
      '/locked-out',
      '/locked-out.csv',
      '/log',
      '/log.csv',
    ]) {
      expect((await fetch(guarded + path)).status).toBe(401);
    }
    const bearer = (token) => ({
      headers: { host: 'desk.test', authorization: `Bearer ${token}` },
    });
    expect(await statusOf(guarded, bearer(TOKEN))).toBe(200);
    expect(await statusOf(guarded, bearer(`${TOKEN}!`))).toBe(401);

    const signedIn = await post(
      `${guarded}/sign-in`,
      { token: TOKEN },
      { redirect: 'manual', headers: { 'x-forwarded-proto': 'https' } },
    );
    const cookie = signedIn.headers.get('set-cookie');
    expect(cookie.split('; ').slice(1).sort()).toEqual([
      'HttpOnly',
      'Path=/',
      'SameSite=Lax',
      'Secure',
    ]);
    expect(cookie).not.toContain(TOKEN);
    const headers = { cookie: cookie.split(';')[0] };
    expect((await fetch(guarded, { headers })).status).toBe(200);
    await post(`${guarded}/sign-out`, {}, { headers });
    expect((await fetch(guarded, { headers })).status).toBe(401);
  });
});

describe('a search', () => {
  it.each([
    ['pena', 'Ana Peña Has got in'],
    ['soto', 'More than 20 voters found'],
    ['eager', 'The latest 100 attempts, newest first 100 times, from'],
    ['hana penna', 'Ana Peña Near match'],
    ['Doña Ana Peña', 'Ana Peña Does not match: dona'],
    ['soto 1000', 'No voter found'],
    ['nobody', 'Do not tell the caller that they never tried'],
    ['%', 'No voter found'],
    ['x'.repeat(2001), 'too long'],
  ])('number %# says what it found', async (voter, expected) => {
    await waitUntil(async () =>
      expect(await textOf(post(`${url}/voters`, { voter }))).toContain(
        expected,
      ),
    );
  });
});

describe('a diagnosis', () => {
  const check = (fields, site = url) =>
    textOf(post(`${site}/diagnose`, fields));

  it("uses the board's bundle, at the given time", async () => {
    const pasted = pki.registered.pem;
    expect(await check({ pasted })).toContain('certificate is trusted');
    expect(await check({ pasted, at: '2999-01-01T10:00' })).toContain(
      'leaf-expired',
    );
    expect(await check({ pasted, at: 'noon' })).toContain('not a valid time');
    expect(await check({})).toContain('Either choose a file');
  });

  it('checks the configured cert-types and edge truststore', async () => {
    const site = await serve({
      ...env,
      ELECTORAL_LOG_CERT_TYPES: 'Other CA',
      ELECTORAL_LOG_EDGE_BUNDLE: directory.write('edge.pem', ''),
    });
    const text = await check({ pasted: pki.registered.pem }, site);
    expect(text).toContain('ca-not-routed');
    expect(text).toContain('The gateway does not know');
  });

  it('says what a wrong file is, and that a secret one was not kept', async () => {
    const holder = await issue('CN=Ana');
    const key = readFileSync(openssl.keyOf(holder));
    const p12 = openssl.run([
      'pkcs12',
      '-export',
      '-passout',
      'pass:x',
      '-in',
      openssl.save(holder.pem),
      '-inkey',
      openssl.save(key),
    ]);
    const toDer = (...args) =>
      openssl.run(
        ['pkcs8', '-topk8', '-outform', 'DER', '-in', openssl.save(key)],
        args,
      );
    const secret = (what) =>
      new RegExp(
        `${what}.*It is secret.*has not kept it.*do not export the private key`,
      );
    for (const [content, expected] of [
      [p12, secret('a .p12 or .pfx file')],
      [p12.toString('base64'), secret('a .p12 or .pfx file')],
      [key, secret('holds a private key')],
      [toDer('-nocrypt'), secret('holds a private key')],
      [toDer('-passout', 'pass:x'), secret('holds a private key')],
      [
        pki.registered.pem + '\n' + key,
        /holds a private key.*certificate is trusted/,
      ],
      ['%PDF-1.7\n', /This is a PDF document.*export the public part/],
      [Buffer.from('ffd8ffe000104a464946', 'hex'), /This is an image/],
      [
        new X509Certificate(pki.registered.pem).raw,
        /^(?!.*It is secret).*certificate is trusted/,
      ],
    ]) {
      const body = new FormData();
      body.set('file', new Blob([content]), 'file');
      expect(
        await textOf(fetch(`${url}/diagnose`, { method: 'POST', body })),
      ).toMatch(expected);
    }
  });

  it('gives the answer in Spanish, and English only to technicians', async () => {
    const page = await post(
      `${url}/diagnose`,
      { pasted: pki.untrusted.pem, at: '2999-01-01T10:00' },
      { headers: { 'accept-language': 'es' } },
    );
    const shown = (await page.text()).replace(/<details>.*?<\/details>/gs, '');
    expect(shown).not.toContain('<span lang="en"');
    expect(await textOf(new Response(shown))).toMatch(
      /AC Desconocida no está entre los emisores.* El certificado de .* caducó el \d/,
    );
  });

  it('reads no address or path that a visitor typed', () =>
    withServer(async (server, port) => {
      const onConnection = jest.fn();
      server.on('connection', onConnection);
      const file = directory.write('voter.pem', pki.registered.pem);
      for (const pasted of [`http://127.0.0.1:${port}/`, file]) {
        expect(await check({ pasted, bundle: pasted })).toContain(
          'No certificate could be read',
        );
      }
      expect(onConnection).not.toHaveBeenCalled();
    }));

  it('refuses a large upload before it has ended', async () => {
    const upload = (headers, bytes) =>
      statusOf(`${url}/diagnose`, { method: 'POST', headers }, (sent) =>
        sent.write(Buffer.alloc(bytes)),
      );
    expect(await upload({ 'content-length': 1e9 }, 1)).toBe(413);
    expect(await upload({}, 1.2e6)).toBe(413);
  });

  // A browser shows no answer until then. The size is more than sockets buffer.
  it.each([
    ['content-length: 40000000\r\n\r\n', ''],
    ['transfer-encoding: chunked\r\n\r\n2625a00\r\n', '\r\n0\r\n\r\n'],
  ])('lets a large upload number %# end', async (start, end) => {
    const socket = connect(new URL(url).port, '127.0.0.1');
    const host = 'HTTP/1.1\r\nhost: localhost\r\n';
    socket.write(`POST /diagnose ${host}${start}`);
    socket.write(Buffer.alloc(4e7));
    socket.write(`${end}GET /icon.svg ${host}connection: close\r\n\r\n`);
    expect(await text(socket)).toMatch(
      /^HTTP\/1.1 413.*too large.*HTTP\/1.1 200/s,
    );
  });
});

describe('when a part is missing', () => {
  it('says what is not set up', async () => {
    const bare = await serve();
    expect(await textOf(fetch(bare))).toMatch(
      /The log is not set up.*RabbitMQ is not connected.*Temporal is not connected/,
    );
    expect(await textOf(fetch(`${bare}/diagnose`))).toContain(
      'Certificates cannot be checked',
    );
  });

  it('says that the ledger is empty', async () => {
    const empty = await serve({
      ...env,
      ELECTORAL_LOG_SQLITE_DIR: join(directory.path, 'none'),
    });
    expect(await textOf(fetch(empty))).toContain('No election event yet');
  });

  it('shows the logins while RabbitMQ and Temporal are down', async () => {
    const address = `127.0.0.1:${await freePort()}`;
    const site = await serve({
      ...env,
      ENV_SLUG: 'test',
      AMQP_ADDR: `amqp://user:secret@${address}`,
      TEMPORAL_ADDRESS: address,
    });
    await waitUntil(async () => {
      const text = await textOf(fetch(site));
      expect(text).toMatch(
        /127 logins.*RabbitMQ does not answer.*Temporal does not answer/,
      );
      expect(text).not.toContain('secret');
    });
  });

  it('finds a voter in its index while the ledger is down', async () => {
    const kept = { ELECTORAL_LOG_WEB_INDEX_DIR: join(directory.path, 'kept') };
    const healthy = await serve({ ...env, ...kept });
    await waitUntil(async () =>
      expect(await textOf(fetch(healthy))).toContain('127 logins'),
    );
    const site = await serve({
      ...kept,
      IMMUDB_SERVER_URL: `http://127.0.0.1:${await freePort()}`,
      IMMUDB_USER: 'user',
      IMMUDB_PASSWORD: 'secret',
    });
    await waitUntil(async () =>
      expect(await textOf(post(`${site}/voters`, { voter: 'ana' }))).toMatch(
        /The log cannot be read right now.*Ana Peña.*Has got in/,
      ),
    );
  });
});

describe('the web command', () => {
  async function expectRefusal(args, env, message) {
    const { code, stderr } = await runCli(['web', ...args], {
      env,
      cwd: directory.path,
    });
    expect(code).toBe(2);
    expect(stderr.trimEnd().split('\n')).toEqual([
      expect.stringContaining(message),
    ]);
  }

  it.each([
    [['--host', '0.0.0.0'], {}, 'needs ELECTORAL_LOG_WEB_TOKEN'],
    [[], { ELECTORAL_LOG_WEB_TOKEN: 'short' }, '16 to 256'],
    [
      [],
      { ELECTORAL_LOG_WEB_OIDC_CLIENT_ID: 'desk' },
      'ELECTORAL_LOG_WEB_OIDC_ISSUER is not set',
    ],
    [
      [],
      { ELECTORAL_LOG_WEB_OIDC_ISSUER: 'http://example.test' },
      'ISSUER must start with https://',
    ],
    [
      [],
      { ELECTORAL_LOG_WEB_PORT: 'tcp://127.0.0.1:80' },
      'set by Kubernetes, for a Service named electoral-log-web',
    ],
    [['--port', '70000'], {}, 'from 0 to 65535'],
  ])('refuses %j with %j', expectRefusal);

  it('refuses a port in use', () =>
    withServer((_, port) =>
      expectRefusal(['--port', String(port)], {}, 'already in use'),
    ));
});
