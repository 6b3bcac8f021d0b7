import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { DEFAULT_TIMINGS, withTimings } from '../core/concurrency/timings.ts';
import {
  commandContexts,
  getCommandContext,
  type CommandContext,
} from '../core/input/command-context.ts';
import { messageOf } from '../core/input/errors.ts';
import { toSafeLine } from '../core/input/terminal.ts';
import { addAuditCommands } from './audit/index.ts';
import { addCertificateCommands } from './certificates/index.ts';
import { addCloseCommands } from './close/index.ts';
import { addCompareCommand } from './compare/index.ts';
import { addAttemptsCommand } from './events/attempts.ts';
import { addCorrelateCommand } from './events/correlate.ts';
import { addPreviewCommand } from './events/preview.ts';
import { addPublishCommand } from './events/publish.ts';
import { arrangeHelp } from './help.ts';
import { addKeycloakLogCommand } from './keycloak-log/index.ts';
import { addDeadLetterCommands } from './operations/dead-letters.ts';
import { addDoctorCommand } from './operations/doctor.ts';
import { addPreflightCommand } from './operations/preflight.ts';
import { addRecoverCommand } from './operations/recover.ts';
import { addReplayCommand } from './operations/replay.ts';
import { printNote } from './output.ts';
import { refuseRepeatedFlags } from './repeated-flags.ts';
import { addIndexCommands } from './board-index/index.ts';
import { addDevCommand } from './service/dev.ts';
import { addRunCommand } from './service/run.ts';
import { addWebCommand } from './web/index.ts';

const { version } = createRequire(import.meta.url)(
  'electoral-log/package.json',
) as { version: string };

export function createProgram(): Command {
  const program = new Command('electoral-log')
    .description('The electoral log of an online election')
    .version(version)
    .exitOverride()
    .configureOutput({
      writeOut: (text) => getCommandContext().stdout.write(text),
      writeErr: (text) => getCommandContext().stderr.write(text),
      outputError: (text, write) =>
        write(`${toSafeLine(text.trim().replaceAll('\n', ' '))}\n`),
    });
  for (const addCommands of [
    addDevCommand,
    addRunCommand,
    addWebCommand,
    addPublishCommand,
    addPreviewCommand,
    addIndexCommands,
    addAttemptsCommand,
    addCorrelateCommand,
    addKeycloakLogCommand,
    addCertificateCommands,
    addAuditCommands,
    addCompareCommand,
    addPreflightCommand,
    addDoctorCommand,
    addDeadLetterCommands,
    addRecoverCommand,
    addReplayCommand,
    addCloseCommands,
  ]) {
    addCommands(program);
  }
  arrangeHelp(program);
  refuseRepeatedFlags(program);
  return program;
}

/** Runs the command that `args` names, and sets the exit code of `context`. It never rejects. */
export function runCommand(
  args: string[],
  context: CommandContext,
  timings = DEFAULT_TIMINGS,
): Promise<void> {
  return commandContexts.run(context, async () => {
    try {
      await withTimings(timings, () =>
        createProgram().parseAsync(args, { from: 'user' }),
      );
    } catch (error) {
      const isPrinted = error instanceof CommanderError;
      if (!isPrinted) printNote(`error: ${messageOf(error)}`);
      context.exitCode = isPrinted && error.exitCode === 0 ? 0 : 2;
    }
  });
}
