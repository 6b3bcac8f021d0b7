import { InputError } from '../../../core/input/errors.ts';
import { quoteName, toIsoSeconds } from '../chain/problems.ts';
import { isSignedBy } from '../chain/signature.ts';
import { isHttpUrl, locationLabel, readLocation } from '../download.ts';
import { MAX_CRL_BYTES } from '../limits.ts';
import { withLabel } from '../read-certificates.ts';
import { readCrls, type Crl } from './crl.ts';
import { findScopeGap } from './crl-scope.ts';
import { describeRevocation, type Finding } from './finding.ts';
import type { Bundle, Certificate } from '../certificate.ts';

const LIMITS = { maxBytes: MAX_CRL_BYTES };

export interface CrlCheck {
  leaf: Certificate;
  /** The CAs of its path, from its issuer up. */
  cas: Bundle;
  bundle: Bundle;
  at: Date;
}

/** In Keycloak's order: it loads every CRL before it looks into the first. */
export async function checkCrls(
  locations: readonly string[],
  check: CrlCheck,
  maxDownloadBytes: number,
): Promise<Finding[]> {
  const onLoading: Finding[] = [];
  const onReading: Finding[] = [];
  for (const location of locations) {
    const crls = await load(location, check.leaf, maxDownloadBytes);
    if (typeof crls === 'string') {
      const detail = `The CRL is not usable: ${crls}.`;
      onLoading.push({ result: 'crl-not-loadable', detail });
      continue;
    }
    for (const crl of crls) {
      const name = `The CRL ${locationLabel(location)}`;
      const { result, detail } = judge(crl, check);
      const isStale = crl.nextUpdate && crl.nextUpdate < check.at;
      if (crl.nextUpdate && isStale) {
        onLoading.push({
          result: 'crl-out-of-date',
          detail: `${name} was due to be replaced at ${toIsoSeconds(crl.nextUpdate)}.`,
        });
      }
      if (isStale && result === 'good') continue;
      onReading.push({ result, detail: `${name} ${detail}.` });
    }
  }
  return [...onLoading, ...onReading];
}

// An unreadable local file is the user's mistake, and throws. Keycloak could meet any
// other failure too, so that is returned as text.
async function load(
  location: string,
  leaf: Certificate,
  maxDownloadBytes: number,
): Promise<Crl[] | string> {
  let bytes: Buffer | undefined;
  try {
    const read = (bytes = await readLocation(location, LIMITS));
    if (isHttpUrl(location) && read.length > maxDownloadBytes) {
      return `this Keycloak downloads none over ${maxDownloadBytes / 1e6} MB`;
    }
    return withLabel(locationLabel(location), () => readCrls(read, leaf));
  } catch (error) {
    const isWrongCall = !bytes && !isHttpUrl(location);
    if (isWrongCall || !(error instanceof InputError)) throw error;
    return error.message;
  }
}

function judge(crl: Crl, { leaf, cas, bundle, at }: CrlCheck): Finding {
  const isNamed = ({ subjectKey }: Certificate) => subjectKey === crl.issuerKey;
  // Keycloak turns to its truststore only for a name that the path lacks.
  const inPath = cas.find(isNamed);
  const named = inPath ? [inPath] : bundle.filter(isNamed);
  const signer = named.find((ca) => isSignedBy(crl, ca));
  if (!signer) {
    const issuer = quoteName(crl.issuerDn);
    return {
      result: 'crl-not-loadable',
      detail: named.length
        ? `is not signed by the key of ${issuer}`
        : `is that of ${issuer}, which is not in the bundle`,
    };
  }
  if (crl.revocation) {
    const detail = `lists the certificate as ${describeRevocation(crl.revocation, at)}`;
    return { result: 'revoked', detail };
  }
  const gap = findScopeGap(crl, leaf, signer, at);
  return gap
    ? { result: 'inconclusive', detail: gap }
    : { result: 'good', detail: 'does not list the certificate' };
}
