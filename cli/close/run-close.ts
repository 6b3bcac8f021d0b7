import { rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { draftPathOf, type Draft } from '../../audit/archive/draft.ts';
import { formatStatement } from '../../audit/archive/format-archive.ts';
import { FILES, parseStatement } from '../../audit/archive/statement.ts';
import { whenAborted } from '../../core/concurrency/waiting.ts';
import { countOf } from '../../core/words/words.ts';
import { closeBoard } from '../../operations/close/index.ts';
import {
  attachBundle,
  attachDeadLetters,
} from '../../operations/close/attachments.ts';
import type { Remarks } from '../../operations/close/write-archive.ts';
import {
  readBoardPart,
  type RecordFiles,
} from '../../web/access/board-part.ts';
import { reportPage } from '../../web/report/page.ts';
import type { CloseResult } from '../../workflows/close-election.ts';
import type { BoardOptions } from '../audit/arguments.ts';
import { ProgressBar } from '../audit/progress.ts';
import { chooseWords, findName, makeReport } from '../board-index/report.ts';
import {
  printJson,
  printLines,
  printNote,
  reportNegativeFinding,
} from '../output.ts';
import { stopOnSignals } from '../stop-signal.ts';
import { findFiles } from '../web/print-record.ts';
import { withElection } from './with-election.ts';

export interface CloseOptions extends BoardOptions {
  output: string;
  force?: boolean;
  language?: string;
}

async function attachAccessRecord(
  files: RecordFiles,
  board: string,
  draft: Draft,
  { open, unchecked }: Remarks,
): Promise<void> {
  const [code, name] = ['access-record', 'access-record.jsonl'];
  const part = await readBoardPart(files, board, (line) =>
    draft.appendSalted(name, `${line}\n`),
  );
  if (!part) {
    const text = "the close found no help desk's access record on its machine";
    unchecked.push({ code, text });
  } else if (part.faults > 0) {
    const text = `the access record has ${countOf(part.faults, 'fault')}`;
    open.push({ code, text, detail: 'run `access-record`' });
  }
}

async function printResult(
  { open, closed }: CloseResult,
  output: string,
  json?: boolean,
): Promise<void> {
  if (!closed) reportNegativeFinding();
  const statement =
    closed && parseStatement(await readFile(join(output, FILES.statement)));
  if (json) {
    return printJson({
      closed: closed !== undefined,
      open,
      statement: statement ?? null,
      statement_sha256: closed?.statement ?? null,
    });
  }
  await printLines(
    closed && statement
      ? [
          ...formatStatement(statement),
          `Statement ${closed.statement}, signed with key ${statement.key}.`,
          `CLOSED: the archive is ${output}. Only its folder public may be published.`,
        ]
      : [
          ...open.map(
            ({ text, detail }) =>
              `Open: ${text}${detail ? ` (${detail})` : ''}`,
          ),
          'NOT CLOSED, and nothing was written. Mend that, or close anyway with --force: the statement then says what was open.',
        ],
  );
}

export async function runClose(options: CloseOptions): Promise<void> {
  const output = resolve(options.output);
  const words = chooseWords(options.language);
  const files = await findFiles(options);
  const election = await findName(options, words.language);
  let bar: ProgressBar | undefined;
  void whenAborted(stopOnSignals().signal).then(() => {
    bar?.clear();
    if (bar) rmSync(draftPathOf(output), { recursive: true, force: true });
    printNote('Interrupted. Run the same command again to go on');
    process.exit(2);
  });

  const result = await withElection(options, (opened) => {
    const { board, pipeline, log, worker: settings } = opened;
    return closeBoard({
      ...opened,
      ...{ output, settings, indexesFor: log.indexesFor, note: printNote },
      isForced: options.force ?? false,
      attachments: [
        attachBundle.bind(null, settings.bundles, log.lookups, board),
        attachAccessRecord.bind(null, files, board.name),
        attachDeadLetters.bind(null, pipeline, board),
      ],
      async makeReport(trust) {
        bar?.clear();
        // The close has waited for the pipeline itself, and says what was open.
        const { facts } = await makeReport(
          board,
          trust,
          {},
          { words, election },
        );
        return {
          verified: facts.verified,
          render: (archive) => reportPage(words, { ...facts, archive }),
        };
      },
      onProgress: (step) => (bar = new ProgressBar(step)).update,
    });
  }).finally(() => bar?.clear());
  await printResult(result, output, options.json);
}
