import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import {
  printJson,
  printLine,
  reportNegativeFinding,
  printWarning,
} from '../output.ts';
import { parseDays, toUtcDate, requireOneStandardInput } from './arguments.ts';
import {
  openBundleSource,
  passwordOption,
  type BundleFlags,
} from './bundles.ts';
import type { Command } from 'commander';
import type { TruststoreFinding } from '../../diagnosis/certificates/truststore-diff.ts';

interface Flags extends BundleFlags {
  at?: Date;
  days: number;
  json?: boolean;
}

export function addTruststoreCommand(program: Command): void {
  program
    .command('truststore')
    .description('Work with CA bundles')
    .command('diff')
    .description("Compare an event's CAs with the edge's (exit 1 on drift)")
    .argument('<bundle>', "the election event's CAs: a file or URL")
    .argument('<edge-bundle>', 'the CAs of the edge (mTLS) truststore')
    .option('--at <iso-time>', 'the time to judge by (default: now)', toUtcDate)
    .option('--days <n>', 'report CAs that expire within n days', parseDays, 30)
    .addOption(passwordOption())
    .option('--json', 'print one object')
    .action(diffFiles);
}

async function diffFiles(location: string, edgeLocation: string, flags: Flags) {
  requireOneStandardInput([location, edgeLocation, flags.passwordFile]);
  const { diffTruststores } =
    await import('../../diagnosis/certificates/truststore-diff.ts');
  const source = await openBundleSource(flags);
  const bundle = await source.load(location);
  const edgeBundle = await source.load(edgeLocation);
  if (bundle.length === 0) {
    const which =
      edgeBundle.length === 0 ? 'both truststores are' : 'the bundle is';
    printWarning(`${which} empty, so no certificate can log in`);
  }

  const diff = diffTruststores(bundle, edgeBundle, flags);
  if (diff.drift) reportNegativeFinding();
  if (flags.json) return printJson(diff);
  for (const finding of diff.findings) {
    const name = toReadableName(finding.subjectDn);
    const fingerprint = finding.fingerprint.slice(0, 16);
    await printLine(`${describe(finding)}: ${name} (SHA-256 ${fingerprint}…)`);
  }
  await printLine(
    `${diff.drift ? 'Drift' : 'No drift'}. Certificates: ${bundle.length} in the bundle, ${edgeBundle.length} at the edge.`,
  );
}

function describe({ kind, stores, notBefore, notAfter }: TruststoreFinding) {
  const where = stores.join(' and ');
  return {
    'only-in-bundle': 'Only in the bundle',
    'only-in-edge': 'Only in the edge truststore',
    'same-name-another-key': `Same name, another key (${where})`,
    'no-root':
      'Leads to no self-signed root in the bundle, so its voters cannot log in',
    expired: `Expired at ${notAfter} (${where})`,
    'not-yet-valid': `Not valid before ${notBefore} (${where})`,
    'expiring-soon': `Expiring soon, at ${notAfter} (${where})`,
  }[kind];
}
