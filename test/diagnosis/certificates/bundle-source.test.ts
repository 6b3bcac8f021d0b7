import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { BundleSource } from '../../../diagnosis/certificates/bundle-source.ts';
import { scratchDirectory } from '../../support/cli.ts';
import { chains, named } from './vectors.ts';

const { leafPem: pem } = named(chains, 'trusted-direct');
const directory = scratchDirectory();
let origin, requests, answer;

const server = createServer((request, response) => {
  requests.push(request.url);
  answer(response);
});

beforeAll(async () => {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  origin = `http://127.0.0.1:${server.address().port}`;
});
beforeEach(() => {
  requests = [];
  answer = (response) => response.end(pem);
});
afterAll(() => server.close().closeAllConnections());

describe('BundleSource', () => {
  it('reads a file', async () => {
    const path = directory.write('ca.pem', pem);
    expect(await new BundleSource().load(path)).toHaveLength(1);
  });

  it('shares one download between callers, and then caches it', async () => {
    const source = new BundleSource();
    await Promise.all([source.load(origin), source.load(origin)]);
    expect(await source.load(origin)).toHaveLength(1);
    expect(requests).toHaveLength(1);
  });

  it.each([0, 1])(
    'downloads again after a cache time of %d ms',
    async (cacheMs) => {
      const source = new BundleSource({ cacheMs });
      await source.load(origin);
      await setTimeout(20);
      await source.load(origin);
      expect(requests).toHaveLength(2);
    },
  );

  it('forgets the location used longest ago', async () => {
    const source = new BundleSource({ maxEntries: 2 });
    for (const path of 'abacab') await source.load(`${origin}/${path}`);
    expect(requests).toEqual(['/a', '/b', '/c', '/b']);
  });

  describe('when the server fails', () => {
    beforeEach(() => (answer = (response) => response.writeHead(404).end()));

    it('remembers that, and keeps the query out of the message', async () => {
      const source = new BundleSource();
      const message = `cannot fetch ${origin}/pem: the server answered 404`;
      await expect(source.load(`${origin}/pem?key=1`)).rejects.toThrow(message);
      await expect(source.load(`${origin}/pem?key=1`)).rejects.toThrow(message);
      expect(requests).toHaveLength(1);
    });

    it('tries again later', async () => {
      const source = new BundleSource({ failureCacheMs: 1 });
      await expect(source.load(origin)).rejects.toThrow('404');
      answer = (response) => response.end(pem);
      await setTimeout(20);
      expect(await source.load(origin)).toHaveLength(1);
    });
  });

  it('gives up on a body that stalls', async () => {
    answer = (response) => response.write(pem);
    await expect(
      new BundleSource({ timeoutMs: 100 }).load(origin),
    ).rejects.toThrow('no complete answer within 0.1 s');
  });

  it('stops reading at the size limit', async () => {
    answer = (response) => response.write(Buffer.alloc(2 ** 20 + 1));
    await expect(
      new BundleSource({ maxBytes: 2 ** 20 }).load(origin),
    ).rejects.toThrow('it is larger than the limit of 1 MiB');
  });

  it('refuses a password in the URL without repeating it', async () => {
    const url = origin.replace('//', '//user:secret@');
    await expect(new BundleSource().load(url)).rejects.toThrow(
      `cannot fetch ${origin}/: a user name or password in the URL is not supported`,
    );
  });
});
