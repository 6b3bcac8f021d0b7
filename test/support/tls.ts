import 'reflect-metadata';
import { KeyObject, webcrypto } from 'node:crypto';
import { once } from 'node:events';
import { connect, createSecureServer } from 'node:http2';
import * as x509 from '@peculiar/x509';

const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

async function issue(subject, extensions, issuer) {
  const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, [
    'sign',
    'verify',
  ]);
  const certificate = await x509.X509CertificateGenerator.create(
    {
      subject,
      issuer: issuer?.subject ?? subject,
      notBefore: new Date(Date.now() - 60_000),
      publicKey: keys.publicKey,
      signingKey: (issuer?.keys ?? keys).privateKey,
      signingAlgorithm: ALGORITHM,
      extensions,
    },
    webcrypto,
  );
  const key = KeyObject.from(keys.privateKey).export({
    format: 'pem',
    type: 'pkcs8',
  });
  return { subject, keys, key, cert: certificate.toString('pem') };
}

/** A CA, and one certificate for localhost that serves servers and clients. */
export async function generateTls() {
  const ca = await issue('CN=Test CA', [
    new x509.BasicConstraintsExtension(true, undefined, true),
  ]);
  const names = [
    { type: 'dns', value: 'localhost' },
    { type: 'ip', value: '127.0.0.1' },
  ];
  const { cert, key } = await issue(
    'CN=localhost',
    [new x509.SubjectAlternativeNameExtension(names)],
    ca,
  );
  return { ca: ca.cert, cert, key };
}

/**
 * Temporal's dev server has no TLS, so this gateway stands before it and asks
 * for a client certificate and an API key.
 */
export async function startTemporalGateway(address, tls, apiKey) {
  const upstream = connect(`http://${address}`).on('error', () => {});
  const sessions = new Set([upstream]);
  const server = createSecureServer({
    ...tls,
    requestCert: true,
    rejectUnauthorized: true,
  });
  server.on('session', (session) => sessions.add(session));
  server.on('stream', (stream, headers) => {
    stream.on('error', () => {});
    if (headers.authorization !== `Bearer ${apiKey}`) {
      const refusal = { 'grpc-status': 16, 'grpc-message': 'wrong API key' };
      return stream.respond(
        { 'content-type': 'application/grpc', ...refusal },
        { endStream: true },
      );
    }
    const request = upstream.request({
      ...headers,
      ':scheme': 'http',
      authorization: undefined,
    });
    let trailers = {};
    request.on('error', () => stream.destroy());
    request.on('trailers', (received) => (trailers = received));
    request.on('response', (reply) => {
      if (stream.destroyed) return;
      const isFinal = 'grpc-status' in reply;
      stream.respond(reply, { endStream: isFinal, waitForTrailers: !isFinal });
      if (!isFinal) request.pipe(stream);
    });
    stream.on('wantTrailers', () => stream.sendTrailers(trailers));
    stream.pipe(request);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    address: `localhost:${server.address().port}`,
    close() {
      server.close();
      for (const session of sessions) session.destroy();
    },
  };
}
