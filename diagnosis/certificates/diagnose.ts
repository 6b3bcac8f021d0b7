import { InputError } from '../../core/input/errors.ts';
import { toLinks, type ChainLink } from './chain/links.ts';
import { toIsoSeconds } from './chain/problems.ts';
import { validateChain } from './chain/validate.ts';
import { checkCertificate } from './checks/certificate.ts';
import { checkChain } from './checks/chain.ts';
import { STEP_TITLES } from './checks/check.ts';
import { decideCause } from './checks/decide.ts';
import { checkEdge } from './checks/edge.ts';
import { checkKeycloakLog } from './checks/keycloak-log.ts';
import {
  checkRevocation,
  type RevocationOptions,
} from './checks/revocation.ts';
import { checkRouting } from './checks/routing.ts';
import { checkUsage, type UsageOptions } from './checks/usage.ts';
import { classifyLeaf, type Classification } from './classify.ts';
import { rulesOf } from './keycloak-version.ts';
import { MAX_CERTIFICATE_INPUT_BYTES } from './limits.ts';
import { findLogins, type LogLines } from './logged-logins.ts';
import {
  findVoters,
  openInput,
  parseBundle,
  withLabel,
  withoutDuplicates,
  type CertificateInput,
} from './read-certificates.ts';
import type { Bundle, Certificate } from './certificate.ts';
import type { Cause, Check, Outcome, Step } from './checks/check.ts';

export interface DiagnoseOptions extends RevocationOptions, UsageOptions {
  /** The voter's certificate and any CAs, as a file or a header holds them. */
  certificate: CertificateInput;
  /** How messages name `certificate`. Default: "the certificate". */
  certificateLabel?: string;
  /** The election event's CAs: parsed, or a file's content. */
  bundle: Bundle | CertificateInput;
  /** The cert-types that have a sub-flow. Without any, routing is skipped. */
  certTypes?: readonly string[];
  edgeBundle?: Bundle | CertificateInput;
  /** The lines of a Keycloak log, which are read once and not kept. */
  keycloakLog?: LogLines;
  /** The logs of several nodes, by the names that messages give them. */
  keycloakLogs?: Record<string, LogLines>;
  /** The zone of a text log, such as `Europe/Madrid`. Default: UTC. */
  logTimeZone?: string;
  /** Such as `26.7.3`. Default: 26.6, which Sequent ships. */
  keycloakVersion?: string;
  /** When the certificates must be valid. Default: now. */
  at?: Date;
}

export interface Diagnosis {
  /** Whether no check failed. */
  trusted: boolean;
  /** Why Keycloak's log refused it, or else the first failed check's cause. */
  cause: Cause | 'trusted';
  /** Whether a CRL or responder settled if the certificate is revoked. */
  revocationChecked?: boolean;
  /** Revocation, the usages and the policy are here only when asked for. */
  checks: Check[];
  /** From the leaf up: a valid path, or else the one that came closest. */
  chain: ChainLink[];
  classification: Classification;
  at: string;
}

/**
 * Walks the steps of a certificate login, and says which one fails and why.
 * Rejects with an `InputError` when a certificate or bundle cannot be read.
 */
export async function diagnose(options: DiagnoseOptions): Promise<Diagnosis> {
  const { certTypes = [], at = new Date() } = options;
  const rules = rulesOf(options.keycloakVersion);
  const client = readClientChain(options);
  const { leaf, sentByClient, classification } = client;
  const bundle = toBundle(options.bundle, 'the bundle');
  const edgeBundle =
    options.edgeBundle === undefined
      ? undefined
      : toBundle(options.edgeBundle, 'the edge bundle');

  const result = validateChain({ leaf, sentByClient, bundle, at });
  const usage = [...checkUsage(leaf, options, rules)];
  const revocation = await checkRevocation(result.path, bundle, at, {
    ...options,
    ...rules,
  });
  const isKnownNotRevoked = revocation?.status === 'good';
  const logins = await readLogs(leaf, options);
  const revocationChecks = revocation
    ? [toCheck('revocation', revocation.outcome)]
    : [];
  const checks = [
    toCheck('certificate', checkCertificate(client)),
    toCheck('routing', checkRouting(classification.issuerCn, certTypes)),
    ...(rules.checksRevocationLast ? [] : revocationChecks),
    toCheck('chain', checkChain(result, bundle, rules)),
    ...usage.map(([step, outcome]) => toCheck(step, outcome)),
    ...(rules.checksRevocationLast ? revocationChecks : []),
    toCheck('edge', checkEdge(result.path, edgeBundle)),
    toCheck(
      'keycloak-log',
      checkKeycloakLog(logins, { chain: result, bundle, isKnownNotRevoked }),
    ),
  ];
  const cause = decideCause(checks);
  return {
    trusted: !cause,
    cause: cause ?? 'trusted',
    revocationChecked: revocation?.status !== undefined,
    checks,
    chain: toLinks(result.path, bundle),
    classification,
    at: toIsoSeconds(at),
  };
}

function readLogs(leaf: Certificate, options: DiagnoseOptions) {
  const logs = { ...options.keycloakLogs };
  if (options.keycloakLog) logs['the log'] = options.keycloakLog;
  return Object.keys(logs).length > 0
    ? findLogins(leaf, logs, options.logTimeZone)
    : undefined;
}

function readClientChain(options: DiagnoseOptions) {
  return withLabel(options.certificateLabel ?? 'the certificate', () => {
    const input = openInput(options.certificate, MAX_CERTIFICATE_INPUT_BYTES);
    const all = withoutDuplicates(input.certificates);
    const [leaf, ...otherVoters] = findVoters(all);
    if (!leaf) {
      throw new InputError(
        all.length === 0
          ? 'it holds no certificate'
          : "it holds only CA certificates, which say nothing of a voter. Give the voter's own",
      );
    }
    return {
      leaf,
      otherVoters,
      isFirst: leaf === all[0],
      sentByClient: all.filter((one) => one !== leaf),
      classification: classifyLeaf(leaf, input.form, input.text),
      text: input.text,
    };
  });
}

function toBundle(input: Bundle | CertificateInput, label: string): Bundle {
  return typeof input === 'string' || ArrayBuffer.isView(input)
    ? parseBundle(input, label)
    : input;
}

function toCheck(step: Step, outcome: Outcome): Check {
  return { step, title: STEP_TITLES[step], ...outcome };
}
