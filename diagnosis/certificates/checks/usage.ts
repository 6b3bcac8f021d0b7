// What Keycloak's X.509 step can be set to require of the voter's certificate.

import * as asn1 from '@peculiar/asn1-x509';
import { CAUSES } from '../../../core/events/causes.ts';
import { InputError } from '../../../core/input/errors.ts';
import { findExtension, type Certificate } from '../certificate.ts';
import {
  extendedKeyUsagesOf,
  KEY_USAGES,
  keyUsagesOf,
} from '../chain/extensions.ts';
import { readPolicyExtensions } from '../chain/policy-extensions.ts';
import type { VersionRules } from '../keycloak-version.ts';
import type { Outcome } from './check.ts';

type UsageCause = 'key-usage' | 'extended-key-usage' | 'certificate-policy';

export interface UsageOptions {
  /** Names from RFC 5280, such as `digitalSignature`. All are required. */
  keyUsage?: readonly string[];
  /** OIDs, or names such as `clientAuth`. All are required. */
  extendedKeyUsage?: readonly string[];
  /** The OIDs of certificate policies. */
  policies?: readonly string[];
  /** Whether all of `policies` are required, or any one. Default: `all`. */
  policyMode?: 'all' | 'any';
}

const OID = /^[0-2](?:\.(?:0|[1-9]\d*))+$/;
const ANY_PURPOSE = '2.5.29.37.0';
const PURPOSES = new Map([
  ['serverauth', asn1.id_kp_serverAuth],
  ['clientauth', asn1.id_kp_clientAuth],
  ['emailprotection', asn1.id_kp_emailProtection],
]);

/** In Keycloak's order: each check that is asked for, or that TLS itself needs. */
export function* checkUsage(
  leaf: Certificate,
  options: UsageOptions,
  { enforcesEveryUsage }: VersionRules,
): Generator<[UsageCause, Outcome]> {
  const { keyUsage = [], extendedKeyUsage = [], policies = [] } = options;
  const isEnforced = (oid: string) =>
    enforcesEveryUsage || findExtension(leaf, oid)?.critical;
  const checks = [
    {
      cause: 'key-usage',
      required: keyUsage.map(toKeyUsage),
      held: keyUsagesOf(leaf),
      isEnforced: isEnforced(asn1.id_ce_keyUsage),
      forTls: ['digitalSignature'],
    },
    {
      cause: 'extended-key-usage',
      required: extendedKeyUsage.map(
        (purpose) => PURPOSES.get(purpose.toLowerCase()) ?? requireOid(purpose),
      ),
      held: extendedKeyUsagesOf(leaf),
      isEnforced: isEnforced(asn1.id_ce_extKeyUsage),
      forTls: [asn1.id_kp_clientAuth, ANY_PURPOSE],
    },
    {
      cause: 'certificate-policy',
      required: policies.map(requireOid),
      held: readPolicyExtensions(leaf)?.policies,
      isEnforced: true,
      isOneEnough: options.policyMode === 'any',
    },
  ] satisfies Requirement[];
  for (const check of checks) {
    const asked = check.required.length > 0 ? judge(check) : undefined;
    const outcome =
      asked && asked.status !== 'passed'
        ? asked
        : (judgeForTls(check) ?? asked);
    if (outcome) yield [check.cause, outcome];
  }
}

interface Requirement {
  cause: UsageCause;
  required: string[];
  /** Undefined when the certificate has no such extension. */
  held: string[] | undefined;
  isEnforced: boolean | undefined;
  isOneEnough?: boolean;
  /** If the extension is there, a TLS client needs one of these. */
  forTls?: string[];
}

function judgeForTls({
  cause,
  held,
  forTls,
}: Requirement): Outcome | undefined {
  if (!held || !forTls || forTls.some((one) => held.includes(one))) return;
  return {
    status: 'warning',
    detail: `The certificate has ${held.join(', ') || 'none'}, and lacks ${forTls[0]}. It is not meant for logging in, so a browser may not offer it, and the edge may refuse it.`,
    fix: CAUSES[cause].nextStep,
  };
}

function judge(requirement: Requirement): Outcome {
  const { cause, required, held, isEnforced, isOneEnough } = requirement;
  const missing = required.filter((value) => !held?.includes(value));
  const has = `The certificate has ${held?.join(', ') || 'none'}`;
  if (missing.length < (isOneEnough ? required.length : 1)) {
    return { status: 'passed', detail: `${has}.` };
  }
  const detail = `${has}, and lacks ${missing.join(', ')}.`;
  if (isEnforced || !held)
    return { status: 'failed', cause, detail, fix: CAUSES[cause].nextStep };
  return {
    status: 'warning',
    detail: `${detail} The extension is not critical, so Keycloak lets the login go on.`,
    fix: 'Do not rely on this requirement to keep such certificates out.',
  };
}

function toKeyUsage(name: string): string {
  const usage = KEY_USAGES.find(
    (each) => each.toLowerCase() === name.toLowerCase(),
  );
  if (usage) return usage;
  throw new InputError(
    `"${name}" is not a key usage; give ${KEY_USAGES.join(', ')}`,
  );
}

function requireOid(text: string): string {
  if (OID.test(text)) return text;
  throw new InputError(`"${text}" is not an OID such as 1.3.6.1.5.5.7.3.2`);
}
