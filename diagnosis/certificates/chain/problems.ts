import { toReadableName } from '../readable-name.ts';
import type { Certificate } from '../certificate.ts';

/** Why a certificate has no valid path to a root. */
export type ChainCause =
  | 'no-root-in-bundle'
  | 'self-signed-leaf'
  | 'issuer-not-found'
  | 'issuer-key-mismatch'
  | 'leaf-expired'
  | 'leaf-not-yet-valid'
  | 'intermediate-expired'
  | 'intermediate-not-yet-valid'
  | 'issuer-not-a-ca'
  | 'path-length-exceeded'
  | 'missing-key-cert-sign'
  | 'name-constraint-violated'
  | 'policy-constraint-violated'
  | 'unknown-critical-extension'
  | 'unsupported-algorithm'
  | 'search-limit-reached';

export interface ChainProblem {
  cause: ChainCause;
  /** A sentence that names the certificate at fault. */
  detail: string;
}

export function quoteName(dn: string): string {
  return `"${toReadableName(dn)}"`;
}

export function quoteSubject({ subjectDn }: Certificate): string {
  return quoteName(subjectDn);
}

/** `fault` ends a sentence that starts with the certificate's name. */
export function toProblem(
  certificate: Certificate,
  cause: ChainCause,
  fault: string,
): ChainProblem {
  return { cause, detail: `${quoteSubject(certificate)} ${fault}.` };
}

export function toIsoSeconds(date: Date): string {
  return date.toISOString().replace(/\.\d+Z$/, 'Z');
}
