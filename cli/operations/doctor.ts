import type { Command } from 'commander';
import type { Finding } from '../../operations/checks/finding.ts';
import type { Role } from '../../settings/service.ts';
import { printJson, printLine, reportNegativeFinding } from '../output.ts';
import { roleOption } from '../service/run.ts';
import {
  addSourceOptions,
  loadSettings,
  type SourceOptions,
} from '../source.ts';

interface DoctorOptions extends SourceOptions {
  role: Role;
  board?: string;
  cutOver?: boolean;
  json?: boolean;
}

export function addDoctorCommand(program: Command): void {
  addSourceOptions(program.command('doctor'))
    .description('check all that `run` needs, and name whatever is wrong now')
    .addOption(roleOption())
    .option('--board <name>', 'only this board')
    .option(
      '--cut-over',
      "also rebuild a sample of Windmill's rows, and fail while Windmill still works on the log",
    )
    .option('--json', 'one JSON object a line')
    .action((options: DoctorOptions) => doctor(options));
}

async function doctor(options: DoctorOptions): Promise<void> {
  const { readServiceSettings } = await import('../../settings/service.ts');
  const settings = await loadSettings(options, (read) =>
    readServiceSettings(read, options.role),
  );
  const { examine } = await import('../../operations/doctor/index.ts');
  const { checkCutOver } = await import('../../operations/doctor/cut-over.ts');
  // First, because the other checks take the bridge lock for a moment.
  const cutOver = options.cutOver
    ? await checkCutOver(settings, options.board)
    : [];
  const findings = await examine(settings, options.board);
  await printFindings([...findings, ...cutOver], options.json);
}

/** One that has failed makes the command exit 1. */
export async function printFindings(
  findings: Finding[],
  asJson?: boolean,
  labelOf = ({ status }: Finding): string => status,
): Promise<void> {
  const width = Math.max(8, ...findings.map((each) => labelOf(each).length));
  for (const finding of findings) {
    const { state, status, check, detail, fix } = finding;
    if (status === 'failed') reportNegativeFinding();
    if (asJson) {
      await printJson({ check, status, detail, fix, state });
      continue;
    }
    await printLine(`${labelOf(finding).padEnd(width)} ${check}: ${detail}`);
    if (fix) await printLine(`${''.padEnd(width)} Fix: ${fix}`);
  }
}
