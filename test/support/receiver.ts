import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** An HTTP server for the test file. `answer` gives a status and a text, or nothing to stay silent. */
export function serveForFile(answer) {
  const served = {};
  const server = createServer(async (request, response) => {
    const bytes = await buffer(request);
    const [status, reply] = answer(bytes.toString(), request, bytes) ?? [];
    if (status) response.writeHead(status).end(reply);
  });
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    served.url = `http://127.0.0.1:${server.address().port}`;
  });
  afterAll(() => server.close().closeAllConnections());
  return served;
}

/** A webhook's receiver, which answers with its `status`. */
export function startReceiver() {
  const receiver = serveForFile((body, { headers }) => {
    const { status, accepted, refused } = receiver;
    (status < 300 ? accepted : refused).push({ ...JSON.parse(body), headers });
    return [status];
  });
  beforeEach(() => {
    Object.assign(receiver, { status: 204, accepted: [], refused: [] });
  });
  return receiver;
}
