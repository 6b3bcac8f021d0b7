import { MAX_CERTIFICATE_INPUT_BYTES } from '../../diagnosis/certificates/limits.ts';
import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import { fileLabel, readBytes } from '../../core/input/files.ts';
import { printJson, printLine } from '../output.ts';
import { requireOneStandardInput } from './arguments.ts';
import type { Command } from 'commander';
import type { Classification } from '../../diagnosis/certificates/classify.ts';

export function addClassifyCommand(program: Command): void {
  program
    .command('classify')
    .description('Show what a login would record for each certificate')
    .argument(
      '<file...>',
      'a certificate or a header value; - for standard input',
    )
    .option('--json', 'print one object a line')
    .action(classifyFiles);
}

async function classifyFiles(files: string[], { json }: { json?: boolean }) {
  requireOneStandardInput(files);
  const { classifyCertificate } =
    await import('../../diagnosis/certificates/classify.ts');
  for (const file of files) {
    const bytes = await readBytes(file, MAX_CERTIFICATE_INPUT_BYTES);
    const result = classifyCertificate(bytes);
    if (json) await printJson(toJson(file, result));
    else await printText(file, result);
  }
}

function toJson(file: string, result: Classification) {
  return {
    file,
    voter_cert_subject_dn: result.subjectDn,
    ca_cert_issuer_cn: result.issuerCn,
    cert_type: result.certType,
    readable_name: toReadableName(result.subjectDn),
    form: result.form,
    sequent_accepts: result.sequentAccepts,
    problem: result.problem,
  };
}

async function printText(file: string, result: Classification) {
  const asHeader = result.sequentAccepts ? 'reads' : 'would not read';
  const rows = {
    ...(result.problem
      ? { unreadable: result.problem }
      : { name: toReadableName(result.subjectDn) }),
    voter_cert_subject_dn: result.subjectDn,
    ca_cert_issuer_cn: result.issuerCn,
    'cert-type': result.certType ?? '(not set)',
    ...(result.form && {
      form: `${result.form}, which Sequent ${asHeader} as a header value`,
    }),
  };
  await printLine(fileLabel(file));
  for (const [label, value] of Object.entries(rows)) {
    await printLine(`  ${label.padEnd(22)} ${value}`);
  }
}
