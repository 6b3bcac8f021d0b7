import { quoteName } from './chain/problems.ts';
import { NONE, toCertType } from './names/cert-type.ts';
import type { Bundle } from './certificate.ts';

export interface IssuerCheck {
  status: 'not-in-bundle' | 'not-in-edge' | 'present';
  /** One line, without a full stop, that holds nothing about the voter. */
  message: string;
}

/**
 * Looks for the CA of an event, of which only `ca_cert_issuer_cn` is known.
 * `present` therefore does not say that this CA's key signed the certificate.
 */
export function checkIssuer(
  issuerCn: string,
  bundle: Bundle,
  edgeBundle?: Bundle,
): IssuerCheck {
  const name =
    issuerCn === NONE
      ? 'without a common name'
      : `named ${quoteName(issuerCn)}`;
  const cas = bundle.filter((ca) => toCertType(ca.subjectDn) === issuerCn);
  if (cas.length === 0) {
    const message = `no CA ${name} is in this event's bundle`;
    return { status: 'not-in-bundle', message };
  }
  const inBundle = `a CA ${name} is in this event's bundle`;
  if (!edgeBundle) return { status: 'present', message: inBundle };
  const atEdge = new Set(edgeBundle.map((ca) => ca.identity));
  if (cas.some((ca) => atEdge.has(ca.identity))) {
    const message = `${inBundle} and in the edge truststore`;
    return { status: 'present', message };
  }
  const message = `the CA ${name} is in the bundle but not in the edge truststore`;
  return { status: 'not-in-edge', message };
}
