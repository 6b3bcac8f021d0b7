import 'reflect-metadata';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { KeyUsageFlags } from '@peculiar/x509';
import { LOOPBACK } from '../../dev/ports.ts';
import { useOpenssl } from '../diagnosis/certificates/openssl.ts';
import { issueCa, toPem } from '../diagnosis/certificates/pki.ts';

export const daysFromNow = (days) => new Date(Date.now() + days * 86_400_000);
export const toDigits = (date) =>
  date.toISOString().slice(0, 19).replace(/\D/g, '');

/** The made-up CAs. `check` is how their sub-flow asks about revocation. */
export async function createAuthorities() {
  const { keyCertSign, cRLSign, digitalSignature } = KeyUsageFlags;
  const create = async (commonName, by, facts) => ({
    ...(await issueCa(`C=ES, O=Ejemplo, CN=${commonName}`, {
      by,
      notAfter: facts.notAfter,
      usage: keyCertSign | cRLSign | digitalSignature,
    })),
    ...{ commonName, isTrusted: true, hasSubFlow: true, ...facts },
    // Keycloak takes no comma in an alias.
    alias: commonName.replace('\\,', ''),
    ...{ good: [], revoked: [] },
  });
  const root = await create('AC Raíz Ejemplo', undefined, {
    hasSubFlow: false,
  });
  const unknown = await create('AC Desconocida', undefined, {
    isTrusted: false,
  });
  // Keycloak's store has these all day. The bundle and the flow get one when its fault is planted.
  const planted = { isTrusted: false, isPlanted: true, hasSubFlow: false };
  return {
    root,
    citizens: await create('AC Ejemplo Ciudadanía', root, { check: 'crl' }),
    staff: await create('AC Ejemplo Empleados', root, { check: 'ocsp' }),
    unrouted: await create('AC Ejemplo Colegios', root, { hasSubFlow: false }),
    company: await create('AC Notarios\\, S.A.', root, {
      certType: 'AC Notarios\\',
    }),
    unknown,
    rootless: await create(
      'AC Sin Raíz',
      await create('AC Perdida', undefined, {}),
      planted,
    ),
    ended: await create('AC Caducada', root, {
      ...planted,
      notAfter: daysFromNow(-1),
    }),
  };
}

/** What the CAs publish: a truststore, the citizens' CRL and the staff's OCSP responder. */
export async function publishAuthorities(cas, path) {
  mkdirSync(path, { recursive: true });
  const write = (name, content) => {
    writeFileSync(join(path, name), content);
    return join(path, name);
  };
  const openssl = useOpenssl({ path, write });
  let crl;
  const issueCrl = (from, to, signer = cas.citizens) => {
    const file = openssl.crl(signer, {
      revoked: cas.citizens.revoked,
      from: toDigits(daysFromNow(from)),
      to: toDigits(daysFromNow(to)),
    });
    crl = readFileSync(file);
  };
  const renewCrl = () => issueCrl(-1, 30);
  renewCrl();

  const { good, revoked } = cas.staff;
  const answerOcsp = openssl.responder(cas.staff, { good, revoked });
  const down = new Set();
  const server = createServer(async (request, response) => {
    if (down.has(request.url)) return response.writeHead(503).end();
    try {
      const body = await buffer(request);
      response.end(request.url === '/ocsp' ? answerOcsp(body) : crl);
    } catch {
      response.writeHead(400).end();
    }
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  const url = `http://${LOOPBACK}:${server.address().port}`;
  const trusted = Object.values(cas).filter((ca) => ca.isTrusted);
  return {
    openssl,
    truststore: write('truststore.pem', toPem(...trusted)),
    keycloakStore: write(
      'keycloak.pem',
      toPem(...Object.values(cas).filter((ca) => ca.isTrusted || ca.isPlanted)),
    ),
    strictStore: write(
      'edge.pem',
      toPem(...trusted.filter((ca) => ca !== cas.citizens)),
    ),
    /** The paths that answer 503. */
    down,
    issueCrl,
    crlIssuer: cas.citizens,
    crlUrl: `${url}/citizens.crl`,
    ocspUrl: `${url}/ocsp`,
    renewCrl,
    outdateCrl: () => issueCrl(-30, -1),
  };
}
