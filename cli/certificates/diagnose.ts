import { Option, type Command } from 'commander';
import { DEFAULT_KEYCLOAK_VERSION } from '../../diagnosis/certificates/keycloak-version.ts';
import { MAX_CERTIFICATE_INPUT_BYTES } from '../../diagnosis/certificates/limits.ts';
import { InputError } from '../../core/input/errors.ts';
import { fileLabel, readBytes } from '../../core/input/files.ts';
import { readLogLines } from '../../diagnosis/keycloak-log/files.ts';
import { logTimeZoneOption } from '../events/log-options.ts';
import { collect } from '../options.ts';
import { printJson, reportNegativeFinding, printWarning } from '../output.ts';
import {
  collectList,
  requireOneStandardInput,
  toUtcDate,
} from './arguments.ts';
import {
  openBundleSource,
  passwordOption,
  type BundleFlags,
} from './bundles.ts';
import { printDiagnosis } from './print-diagnosis.ts';

interface Flags extends BundleFlags {
  bundle: string;
  certType?: string[];
  edgeBundle?: string;
  keycloakLog?: string[];
  logTimeZone?: string;
  keycloakVersion: string;
  crl?: string[];
  allowStaleCrl?: boolean;
  ocsp?: string | true;
  ocspResponder?: string;
  ocspFailOpen?: boolean;
  keyUsage?: string[];
  extendedKeyUsage?: string[];
  policy?: string[];
  policyMode?: 'all' | 'any';
  at?: Date;
  json?: boolean;
}

export function addDiagnoseCommand(program: Command): void {
  program
    .command('diagnose')
    .description(
      'Find out why a certificate cannot log in (exit 1 if it cannot)',
    )
    .argument('<cert>', "the voter's certificate, and any of its CAs")
    .requiredOption('--bundle <file-or-url>', "the election event's CAs")
    .option(
      '--cert-type <cn>',
      'a cert-type that has a sub-flow (repeatable)',
      collect(String),
    )
    .option('--edge-bundle <file>', 'the CAs of the edge (mTLS) truststore')
    .option(
      '--keycloak-log <file>',
      "Keycloak's server log, whose refusal decides (repeatable)",
      collect(String),
    )
    .addOption(logTimeZoneOption())
    .option(
      '--keycloak-version <version>',
      'whose order of checks and rules apply',
      DEFAULT_KEYCLOAK_VERSION,
    )
    .option(
      '--at <iso-time>',
      'the time of the login (default: now)',
      toUtcDate,
    )
    .addOption(passwordOption())
    .option('--json', 'print one object')
    .optionsGroup("What Keycloak's X.509 step is set to check:")
    .option(
      '--crl <file-or-url>',
      'a revocation list, in PEM or DER (repeatable)',
      collect(String),
    )
    .option('--allow-stale-crl', 'only warn of a CRL that is out of date')
    .option(
      '--ocsp [url]',
      'ask this OCSP responder, or the one that the certificate names',
    )
    .option('--ocsp-responder <file>', "a responder's certificate to trust")
    .option('--ocsp-fail-open', 'only warn when OCSP cannot tell')
    .option(
      '--key-usage <names>',
      'required, such as digitalSignature (repeatable)',
      collectList,
    )
    .option(
      '--extended-key-usage <oids>',
      'required, such as clientAuth or its OID (repeatable)',
      collectList,
    )
    .option(
      '--policy <oids>',
      'a required certificate policy (repeatable)',
      collectList,
    )
    .addOption(
      new Option(
        '--policy-mode <mode>',
        'require all of the policies, or any one (default: all)',
      ).choices(['all', 'any']),
    )
    .action(diagnoseFile);
}

async function diagnoseFile(file: string, flags: Flags) {
  const { bundle, edgeBundle, ocspResponder, passwordFile } = flags;
  const { keycloakLog = [], crl = [], ...options } = flags;
  const paths = [file, bundle, edgeBundle, ocspResponder, passwordFile];
  requireOneStandardInput([...paths, ...keycloakLog, ...crl]);
  checkFlagDependencies(flags);
  const { diagnose } = await import('../../diagnosis/certificates/diagnose.ts');
  const source = await openBundleSource(flags);
  const load = (location?: string) =>
    location === undefined ? undefined : source.load(location);

  const diagnosis = await diagnose({
    ...options,
    certificate: await readBytes(file, MAX_CERTIFICATE_INPUT_BYTES),
    certificateLabel: fileLabel(file),
    bundle: await source.load(bundle),
    certTypes: flags.certType,
    edgeBundle: await load(edgeBundle),
    keycloakLogs: Object.fromEntries(
      keycloakLog.map((path) => [
        fileLabel(path),
        readLogLines(path, undefined, printWarning),
      ]),
    ),
    crls: crl,
    ocspResponders: await load(ocspResponder),
    policies: flags.policy,
  });
  if (!diagnosis.trusted) reportNegativeFinding();
  await (flags.json ? printJson(diagnosis) : printDiagnosis(diagnosis));
}

// These flags only modify a check. Without the flag that starts it, none would run.
function checkFlagDependencies(flags: Flags): void {
  for (const [flag, value, needed, other] of [
    ['--allow-stale-crl', flags.allowStaleCrl, '--crl', flags.crl],
    ['--ocsp-responder', flags.ocspResponder, '--ocsp', flags.ocsp],
    ['--ocsp-fail-open', flags.ocspFailOpen, '--ocsp', flags.ocsp],
    ['--policy-mode', flags.policyMode, '--policy', flags.policy],
  ] as const) {
    if (value && !other) throw new InputError(`${flag} needs ${needed}`);
  }
}
