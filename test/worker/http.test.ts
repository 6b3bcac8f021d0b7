import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { Registry } from 'prom-client';
import { listenForOperations } from '../../worker/http/index.ts';

const TOKEN = 'a.token~of-16_chars';
const EMPTY = '{"payloads":[]}';
let server, url;

beforeAll(async () => {
  const same = async (payloads) => payloads;
  server = await listenForOperations({
    host: '127.0.0.1',
    port: 0,
    registry: new Registry(),
    refreshGauges: async () => undefined,
    checks: new Map([['ledger', () => Promise.reject(new Error('down'))]]),
    codec: {
      codec: { encode: same, decode: same },
      token: TOKEN,
      uiUrl: 'https://ui.test/path',
    },
  });
  url = `http://127.0.0.1:${server.address().port}`;
});
afterAll(() => server.close().closeAllConnections());

it.each([
  ['GET', '/readyz', undefined, 503],
  ['HEAD', '/healthz', undefined, 200],
  ['POST', '/codec/other', EMPTY, 404],
  ['POST', '/codec/decode', EMPTY, 401],
  ['POST', `/codec/${TOKEN}x/decode`, EMPTY, 401],
  ['POST', `/codec/${TOKEN}/encode`, EMPTY, 200],
  ['POST', `/codec/${TOKEN}/decode`, '{', 400],
  ['OPTIONS', '/codec/decode', undefined, 204],
])('answers %s %s with %s by %d', async (method, path, body, status) => {
  const response = await fetch(url + path, { method, body });
  expect(response.status).toBe(status);
  expect(response.headers.get('access-control-allow-origin')).toBe(
    path.endsWith('code') ? 'https://ui.test' : null,
  );
});

it('refuses more than 8 MiB at the codec', async () => {
  const body = EMPTY.padEnd(8 * 1024 * 1024 + 1);
  const response = await fetch(`${url}/codec/${TOKEN}/decode`, {
    method: 'POST',
    body,
  });
  expect(response.status).toBe(400);
  expect(await response.json()).toEqual({ error: 'the request is too large' });
});

it('answers a health check that names no host', async () => {
  const socket = connect(server.address().port, '127.0.0.1');
  socket.write('OPTIONS /healthz HTTP/1.0\r\n\r\n');
  expect(await text(socket)).toMatch(/^HTTP\/1.1 200/);
});
