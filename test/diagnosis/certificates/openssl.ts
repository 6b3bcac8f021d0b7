import { execFileSync } from 'node:child_process';
import { KeyObject } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { scratchDirectory } from '../../support/cli.ts';

/** OpenSSL as a CA and as an OCSP responder. Call it outside a test. */
export function useOpenssl(directory = scratchDirectory()) {
  let files = 0;
  const save = (content) => directory.write(`file-${files++}`, content);
  const run = (...args) =>
    execFileSync('openssl', args.flat(), {
      cwd: directory.path,
      stdio: 'pipe',
    });
  const keyOf = ({ keys }) =>
    save(
      KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }),
    );
  const database = ({ good = [], revoked = [] }) => {
    const row = (state, since) => (each) =>
      `${state}\t450101000000Z\t${since}\t${each.serialNumber.toUpperCase()}\tunknown\t/CN=${each.serialNumber}\n`;
    const since = '260301000000Z,keyCompromise';
    return save(
      [...good.map(row('V', '')), ...revoked.map(row('R', since))].join(''),
    );
  };

  return {
    save,
    run,
    keyOf,
    /** The path of a CRL in PEM. `extensions` are lines of OpenSSL's settings. */
    crl(
      ca,
      { revoked, from = '20260601', to = '20450101', extensions = '' } = {},
    ) {
      const settings = `[ca]\ndefault_ca=x\n[x]\ndatabase=${database({ revoked })}\ndefault_md=sha256\ncrl_extensions=e\n[e]\n${extensions}\n`;
      return save(
        run(
          ['ca', '-gencrl', '-config', save(settings)],
          ['-cert', save(ca.pem), '-keyfile', keyOf(ca)],
          [
            '-crl_lastupdate',
            `${from.padEnd(14, '0')}Z`,
            '-crl_nextupdate',
            `${to.padEnd(14, '0')}Z`,
          ],
        ),
      );
    },
    /** Answers an OCSP request about the certificates of `ca`. */
    responder:
      (ca, { signer = ca, flags = [], ...known } = {}) =>
      (request) => {
        run(
          ['ocsp', '-index', database(known), '-CA', save(ca.pem)],
          ['-rsigner', save(signer.pem), '-rkey', keyOf(signer)],
          ['-reqin', save(request), '-respout', 'answer', ...flags],
        );
        return readFileSync(join(directory.path, 'answer'));
      },
    request(ca, { pem }, flags = []) {
      run(
        'ocsp',
        '-issuer',
        save(ca.pem),
        '-cert',
        save(pem),
        '-reqout',
        'request',
        flags,
      );
      return readFileSync(join(directory.path, 'request'));
    },
  };
}

/** A loopback server that replies with `answer(body)`: bytes, or a status. */
export function useServer() {
  const state = { url: '', requests: 0, answer: undefined };
  const server = createServer(async (request, response) => {
    state.requests++;
    const reply = state.answer(await buffer(request));
    if (typeof reply === 'number')
      response.writeHead(reply, { location: '/moved' }).end();
    else response.end(reply);
  });
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    state.url = `http://127.0.0.1:${server.address().port}/`;
  });
  beforeEach(() => Object.assign(state, { requests: 0, answer: () => 503 }));
  afterAll(() => {
    server.closeAllConnections();
    server.close();
  });
  return state;
}
