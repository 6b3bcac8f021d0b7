import { toIsoSeconds } from './problems.ts';
import type { Bundle, Certificate } from '../certificate.ts';
import type { Path } from './path-rules.ts';

/** A certificate of the chain that was found. */
export interface ChainLink {
  role: 'leaf' | 'intermediate' | 'root';
  source: 'client' | 'bundle';
  subjectDn: string;
  issuerDn: string;
  serialNumber: string;
  /** SHA-256, in hex. */
  fingerprint: string;
  notBefore: string;
  notAfter: string;
}

export function toLinks(
  { leaf, intermediates, root }: Path,
  bundle: Bundle,
): ChainLink[] {
  const inBundle = new Set(bundle.map(({ fingerprint }) => fingerprint));
  const toLink = (role: ChainLink['role'], link: Certificate): ChainLink => ({
    role,
    source: inBundle.has(link.fingerprint) ? 'bundle' : 'client',
    subjectDn: link.subjectDn,
    issuerDn: link.issuerDn,
    serialNumber: link.serialNumber,
    fingerprint: link.fingerprint,
    notBefore: toIsoSeconds(link.notBefore),
    notAfter: toIsoSeconds(link.notAfter),
  });
  return [
    toLink('leaf', leaf),
    ...intermediates.map((ca) => toLink('intermediate', ca)),
    ...(root ? [toLink('root', root)] : []),
  ];
}
