import { CAUSES } from '../../../core/events/causes.ts';
import { InputError } from '../../../core/input/errors.ts';
import { toSafeLine } from '../../../core/input/terminal.ts';
import { isCa } from '../chain/extensions.ts';
import { isHttpUrl } from '../download.ts';
import { checkCrls } from '../revocation/check-crls.ts';
import { checkOcsp } from '../revocation/check-ocsp.ts';
import type { Bundle } from '../certificate.ts';
import type { Path } from '../chain/path-rules.ts';
import type { VersionRules } from '../keycloak-version.ts';
import type { Finding, RevocationCause } from '../revocation/finding.ts';
import type { Outcome } from './check.ts';

/** Never fill these with what a visitor typed: any file or address is read. */
export interface RevocationOptions {
  /** The files and http(s) URLs of CRLs, in PEM or DER. */
  crls?: readonly string[];
  /** Keycloak's "CRL abort if non updated" is off. */
  allowStaleCrl?: boolean;
  /** A responder's URL, or true for the one that the certificate names. */
  ocsp?: string | boolean;
  /** Keycloak's "OCSP Responder Certificate". */
  ocspResponders?: Bundle;
  /** Keycloak's "OCSP Fail-Open Behavior" is on. */
  ocspFailOpen?: boolean;
}

export interface RevocationResult {
  outcome: Outcome;
  /** What a CRL or responder that can know said, if any did. */
  status?: 'good' | 'revoked';
}

/** Undefined when no check of revocation is asked for. */
export async function checkRevocation(
  { leaf, intermediates, root }: Path,
  bundle: Bundle,
  at: Date,
  options: RevocationOptions & VersionRules,
): Promise<RevocationResult | undefined> {
  const { crls = [], ocsp = false, ocspResponders: responders = [] } = options;
  if (crls.length === 0 && ocsp === false) return undefined;
  const url = typeof ocsp === 'string' ? ocsp : undefined;
  if (url !== undefined && !isHttpUrl(url)) {
    throw new InputError(
      "the OCSP responder's URL must start with http:// or https://",
    );
  }
  // The addresses in a certificate of an unknown CA are not safe to fetch.
  if (!root || !intermediates.every(isCa)) {
    const detail =
      'Only a trusted CA can say so, and none issued the certificate.';
    return { outcome: { status: 'skipped', detail } };
  }
  const cas = [...intermediates, root];
  const findings = await checkCrls(
    crls,
    { leaf, cas, bundle, at },
    options.maxCrlBytes,
  );
  if (ocsp !== false) {
    const issuer = intermediates[0] ?? root;
    findings.push(await checkOcsp({ leaf, issuer, responders, at }, url));
  }
  const status = (['revoked', 'good'] as const).find((each) =>
    findings.some(({ result }) => result === each),
  );
  return { outcome: toOutcome(findings, status === 'good', options), status };
}

function toOutcome(
  findings: Finding[],
  isGood: boolean,
  { allowStaleCrl, ocspFailOpen }: RevocationOptions,
): Outcome {
  const forgiven: Partial<Record<RevocationCause, boolean>> = {
    'crl-out-of-date': allowStaleCrl,
    'ocsp-unknown': ocspFailOpen,
    'ocsp-unreachable': ocspFailOpen,
  };
  const detail = toSafeLine(findings.map((each) => each.detail).join(' '));
  const faults = findings.flatMap(({ result }) =>
    result === 'good' || result === 'inconclusive' ? [] : [result],
  );
  const causes = new Set(faults.filter((fault) => !forgiven[fault]));
  const [cause] = causes;
  if (cause) {
    const fix = Array.from(causes, (each) => CAUSES[each].nextStep).join(' ');
    return { status: 'failed', cause, detail, fix };
  }
  if (isGood && faults.length === 0) return { status: 'passed', detail };
  return {
    status: 'warning',
    detail,
    fix: "Keycloak lets the login go on, and could so let a revoked certificate in. Give it the current, complete CRL of the voter's CA, or a responder that knows the certificate.",
  };
}
