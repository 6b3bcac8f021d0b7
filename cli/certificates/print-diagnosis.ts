import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import { printLine } from '../output.ts';
import type { Check } from '../../diagnosis/certificates/checks/check.ts';
import type { Diagnosis } from '../../diagnosis/certificates/diagnose.ts';

const MARKS: Record<Check['status'], string> = {
  passed: '[ ok ]',
  failed: '[FAIL]',
  warning: '[note]',
  skipped: '[skip]',
};

/** Prints the checklist, the chain that was found, and the verdict. */
export async function printDiagnosis(diagnosis: Diagnosis): Promise<void> {
  const { checks, chain } = diagnosis;
  for (const { status, title, detail, fix } of checks) {
    await printLine(`${MARKS[status]} ${title}: ${detail}`);
    if (fix) await printLine(`       Fix: ${fix}`);
  }
  await printLine();
  await printLine('Chain found:');
  for (const { role, source, subjectDn, notBefore, notAfter } of chain) {
    await printLine(`  ${role.padEnd(12)}  ${toReadableName(subjectDn)}`);
    await printLine(
      `${' '.repeat(16)}from the ${source}, valid ${notBefore} to ${notAfter}`,
    );
  }
  await printLine();
  await printLine(toVerdict(diagnosis));
}

function toVerdict(diagnosis: Diagnosis): string {
  const { checks, trusted, cause, revocationChecked, at } = diagnosis;
  if (!trusted) return `Not trusted at ${at}: ${cause}`;
  return [
    `Trusted at ${at}.`,
    !revocationChecked &&
      'Revocation was not checked, so Keycloak may still refuse it (see --crl and --ocsp).',
    checks.some(({ status }) => status === 'warning') &&
      `Read each ${MARKS.warning} above.`,
  ]
    .filter(Boolean)
    .join(' ');
}
