// Keycloak takes any CRL as a complete one. But a certificate that is missing
// from a CRL is known to be good only if that CRL would have to list it.

import { AsnConvert } from '@peculiar/asn1-schema';
import * as asn1 from '@peculiar/asn1-x509';
import { findExtension, type Certificate } from '../certificate.ts';
import { isCa, keyUsagesOf, parseExtension } from '../chain/extensions.ts';
import { quoteName } from '../chain/problems.ts';
import { CLOCK_SKEW_MS } from './finding.ts';
import type { Crl } from './crl.ts';

const KNOWN = [
  asn1.id_ce_authorityKeyIdentifier,
  asn1.id_ce_cRLNumber,
  asn1.id_ce_issuerAltName,
  asn1.id_ce_issuingDistributionPoint,
];

/** Why `crl` need not list `leaf`, even if that is revoked. */
export function findScopeGap(
  crl: Crl,
  leaf: Certificate,
  signer: Certificate,
  at: Date,
): string | undefined {
  if (crl.issuerKey !== leaf.issuerKey) {
    return `is that of another CA, ${quoteName(crl.issuerDn)}`;
  }
  if (findExtension(crl, asn1.id_ce_deltaCRLIndicator)) {
    return 'is a delta CRL, with only the latest changes';
  }
  const unknown =
    crl.extensions.find(({ oid, critical }) => critical && !KNOWN.includes(oid))
      ?.oid ?? crl.unknownInEntries;
  if (unknown) return `has the unknown critical extension ${unknown}`;
  if (keyUsagesOf(signer)?.includes('cRLSign') === false) {
    return 'is signed by a CA that lacks the key usage cRLSign';
  }
  if (+crl.thisUpdate > Math.max(+at, Date.now()) + CLOCK_SKEW_MS) {
    return 'is dated in the future';
  }
  if (crl.thisUpdate > leaf.notAfter) {
    return 'was made after the certificate expired, when a CA may drop it';
  }
  return findPartitionGap(crl, leaf);
}

function findPartitionGap(crl: Crl, leaf: Certificate): string | undefined {
  const oid = asn1.id_ce_issuingDistributionPoint;
  if (!findExtension(crl, oid)) return undefined;
  const scope = parseExtension(crl, oid, asn1.IssuingDistributionPoint);
  if (!scope) return 'has a scope that cannot be read';
  if (
    scope.onlyContainsAttributeCerts ||
    (isCa(leaf) ? scope.onlyContainsUserCerts : scope.onlyContainsCACerts)
  ) {
    return 'is for another kind of certificate';
  }
  if (scope.onlySomeReasons) return 'covers only some reasons for revocation';
  if (!scope.distributionPoint) return undefined;

  const own = namesOf(scope.distributionPoint);
  const points = parseExtension(
    leaf,
    asn1.id_ce_cRLDistributionPoints,
    asn1.CRLDistributionPoints,
  );
  const isNamed = Array.from(points ?? [])
    .filter(({ reasons }) => !reasons)
    .flatMap(({ distributionPoint }) => namesOf(distributionPoint))
    .some((name) => own.includes(name));
  return isNamed
    ? undefined
    : "is one part of the CA's list, and not the part that the certificate names";
}

function namesOf(point: asn1.DistributionPointName | undefined): string[] {
  const names: object[] = point?.fullName ?? (point ? [point] : []);
  return Array.from(names, (name) =>
    Buffer.from(AsnConvert.serialize(name)).toString('hex'),
  );
}
