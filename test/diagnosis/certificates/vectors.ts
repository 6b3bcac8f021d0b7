import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import keycloak from '../../fixtures/keycloak-attempts.json' with { type: 'json' };
import certificateFile from '../../fixtures/x509/certificates.json' with { type: 'json' };
import chainFile from '../../fixtures/x509/chains.json' with { type: 'json' };
import headerFile from '../../fixtures/x509/proxy-headers.json' with { type: 'json' };

export const { attempts } = keycloak;
export const certificates = certificateFile.cases;
export const chains = chainFile.cases;
export const headers = headerFile.cases;

export function named(cases, name) {
  const found = cases.find((each) => each.name === name);
  if (!found) throw new Error(`no case is named ${name}`);
  return found;
}

export function fixturePath(name) {
  return join(import.meta.dirname, '../../fixtures/x509', name);
}

/** A file from a run of stock Keycloak 26.4.0, with invented people. */
export function stock(name) {
  return readFileSync(fixturePath(`stock/${name}`));
}

export function toDer(pem) {
  return Buffer.from(pem.replace(/-----[^-]+-----/g, ''), 'base64');
}
