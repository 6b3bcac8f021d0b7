import { statSync } from 'node:fs';
import type { Command } from 'commander';
import type { VerifyOptions } from '../../audit/index.ts';
import { InputError } from '../../core/input/errors.ts';
import { toSafeLine } from '../../core/input/terminal.ts';
import { printJson, printLines, reportNegativeFinding } from '../output.ts';
import { addSourceOptions, type SourceOptions } from '../source.ts';
import { withBoard } from './arguments.ts';
import {
  formatFinding,
  formatReport,
} from '../../audit/verify/format-report.ts';
import {
  addTrustOptions,
  readTrustOptions,
  type TrustFlags,
} from './verify-options.ts';
import { getCommandContext } from '../../core/input/command-context.ts';

interface VerifyFlags extends SourceOptions, TrustFlags {
  board?: string;
  json?: boolean;
}

/** What cannot be looked at is left to the reader of files, which says why. */
function isDirectory(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

export function addVerifyCommand(program: Command): void {
  const command = addSourceOptions(program.command('verify'))
    .description(
      'check that nobody changed a board, an export, an archive or a proof',
    )
    .argument(
      '[file]',
      "Sequent's CSV, JSON Lines, a proof, or a folder from `close`; - for stdin",
    )
    .argument(
      '[proof]',
      "with a folder: a row's proof, or a receipt from `erase`",
    )
    .option('--board <name>', 'a live board, in place of a file');
  addTrustOptions(command)
    .option('--json', 'the report as one JSON object')
    .action(verify);
}

async function verify(
  file: string | undefined,
  proof: string | undefined,
  flags: VerifyFlags,
) {
  const { board, json } = flags;
  if ((file === undefined) === (board === undefined)) {
    throw new InputError('give either a file or --board');
  }
  const { verifyBoard, verifyFile } = await import('../../audit/index.ts');
  const { ProgressBar } = await import('./progress.ts');
  const bar = new ProgressBar('Verifying');
  const options: VerifyOptions = {
    ...(await readTrustOptions(flags, file)),
    onProgress: bar.update,
    onFinding(finding) {
      // At once, so that `| head` cannot end the command with a success.
      reportNegativeFinding();
      if (json) return;
      bar.clear();
      getCommandContext().stdout.write(
        `${toSafeLine(formatFinding(finding))}\n`,
      );
    },
  };
  if (file && isDirectory(file)) {
    const { verifyDirectory } = await import('./verify-archive.ts');
    const keyFiles = flags.publicKey ?? [];
    const { report, lines } = await verifyDirectory(
      file,
      proof,
      keyFiles,
      options,
    ).finally(() => bar.clear());
    return json ? printJson(report) : printLines(lines);
  }
  if (proof !== undefined)
    throw new InputError(
      "give one file, or an archive's folder and then a file",
    );
  const report = await (
    board === undefined
      ? verifyFile(file ?? '-', options)
      : withBoard({ ...flags, board }, (live) => verifyBoard(live, options))
  ).finally(() => bar.clear());

  if (json) return printJson(report);
  await printLines(formatReport(report));
}
