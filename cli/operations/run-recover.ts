import { withTemporal } from '../../clients/temporal/client.ts';
import { checkReport } from '../../operations/checks/index.ts';
import {
  describeGaps,
  gapToJson,
} from '../../operations/reconcile/describe.ts';
import { openLog } from '../../operations/reconcile/open-log.ts';
import { recover, type Step } from '../../operations/recover/index.ts';
import { readRecoverSettings } from '../../settings/recover.ts';
import {
  printJson,
  printLine,
  printNote,
  reportNegativeFinding,
  printWarning,
} from '../output.ts';
import { loadSettings, type SourceOptions } from '../source.ts';

export interface RecoverCommandOptions extends SourceOptions {
  dryRun?: boolean;
  acceptLoss?: boolean;
  json?: boolean;
}

interface Line {
  text: string;
  json: object[];
  /** It tells of something that is still wrong. */
  isFault: boolean;
}

export async function runRecover(options: RecoverCommandOptions) {
  const { temporal, queue, log, skipped } = await loadSettings(
    options,
    readRecoverSettings,
  );
  for (const note of skipped) printWarning(note);
  let lines = 0;
  const print = async ({ text, json, isFault }: Line) => {
    lines++;
    if (isFault) reportNegativeFinding();
    if (!options.json) return printLine(text);
    for (const record of json) await printJson(record);
  };

  await using openedLog = log && (await openLog(log.slug, log.settings));
  const sources = {
    taskQueue: temporal.taskQueue,
    queue,
    log: openedLog,
  };
  const report = await withTemporal(temporal, (client) =>
    recover({ ...options, ...sources, client }, (step) => print(toLine(step))),
  );
  // The gap of a terminated workflow has that workflow's line.
  const gaps = report.gaps.filter(({ workflow }) => workflow === 'gone');
  for (const { check, detail, records } of await checkReport({
    ...report,
    gaps,
  })) {
    if (records)
      await print({
        text: `${check}: ${detail}`,
        json: records,
        isFault: true,
      });
  }
  if (lines === 0) printNote('No workflow is lost.');
}

function toLine(step: Step): Line {
  switch (step.kind) {
    case 'workflow': {
      const { kind, lost, successor = null, error = null } = step;
      const { workflowId, runId, type, status } = lost;
      const outcome = error
        ? `  cannot run again: ${error}`
        : successor && `  runs again as ${successor}`;
      const run = { workflow_id: workflowId, run_id: runId, type, status };
      return {
        text: `${workflowId}  ${status}${outcome ?? ''}`,
        json: [{ kind, ...run, recovered_as: successor, error }],
        isFault: !successor,
      };
    }
    case 'verdicts': {
      const { kind, board, rows, error = null } = step;
      return {
        text: `${board}: ${error ?? `${rows} failure rows judged from the ledger`}`,
        json: [{ kind, board, rows, error }],
        isFault: error !== null,
      };
    }
    case 'restore': {
      const { kind, board, rows, error = null } = step;
      const done = `${rows} rows that a restore took are stored again, and the restore is noted. For what Temporal no longer had, run \`compare --add-missing\``;
      return {
        text: `${board}: ${error ?? done}`,
        json: [{ kind, board, rows, error }],
        isFault: error !== null,
      };
    }
    case 'accepted':
      return {
        text: `accepted: ${step.board}: ${step.gap}`,
        json: [step],
        isFault: false,
      };
    case 'given-up': {
      const { kind, gap, eventIds } = step;
      return {
        text: `given up: ${describeGaps(gap.board, [gap])}: ${eventIds.join(' ')}`,
        json: [{ kind, ...gapToJson(gap), event_ids: eventIds }],
        isFault: false,
      };
    }
  }
}
