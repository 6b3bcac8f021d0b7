import { writeFile } from 'node:fs/promises';
import { verifyBoard, type VerifyOptions } from '../../audit/index.ts';
import { InputError, messageOf } from '../../core/input/errors.ts';
import { latestCheckpoint } from '../../ledger/checkpoints.ts';
import type { Board } from '../../ledger/select.ts';
import { PRIVATE_INDEX } from '../../board-index/database.ts';
import { describeDoubt } from '../../board-index/incidents/describe.ts';
import { readSummary } from '../../board-index/summary.ts';
import { ProgressBar } from '../audit/progress.ts';
import { loadPipeline, withIndex } from './with-index.ts';
import { Postgres } from '../../clients/sequent/postgres.ts';
import type { Words } from '../../core/words/words.ts';
import { readPostgres } from '../../settings/lookups.ts';
import { ElectionNames } from '../../web/election-names.ts';
import { ENGLISH, LANGUAGES } from '../../web/languages.ts';
import { checkTimeZone } from '../../web/views/format.ts';
import { loadSettings } from '../source.ts';
import { reportPage } from '../../web/report/page.ts';
import type { PipelineSettings } from '../../settings/sources.ts';
import { withBoard, type BoardOptions } from '../audit/arguments.ts';
import { formatOutcome } from '../../audit/verify/format-outcome.ts';
import { printText } from '../audit/print-text.ts';
import { readTrustOptions, type TrustFlags } from '../audit/verify-options.ts';
import { printNote, reportNegativeFinding, printWarning } from '../output.ts';

interface ReportOptions extends BoardOptions, TrustFlags {
  output?: string;
  language?: string;
  election?: string;
}

/**
 * The figures come from a new index: a kept one could have been edited, or be
 * older than a change to the rows. Verification comes second, and so covers them.
 */
export async function makeReport(
  board: Board,
  trust: VerifyOptions,
  pipeline: PipelineSettings = {},
  { words = ENGLISH, election }: { words?: Words; election?: string } = {},
) {
  const madeAt = Date.now();
  const facts = await withIndex(
    board,
    PRIVATE_INDEX,
    pipeline,
    (index, alarm) => {
      if (alarm.state === 'unreadable')
        throw new InputError(`${describeDoubt(alarm)}`);
      return { alarm, summary: index.query(readSummary) };
    },
  );
  const checkpoint = (await latestCheckpoint(board))?.text;
  const bar = new ProgressBar('Verifying');
  const verified = await verifyBoard(board, {
    ...trust,
    onProgress: bar.update,
  }).finally(() => bar.clear());
  const report = {
    ...facts,
    board: board.name,
    election,
    madeAt,
    verified,
    checkpoint,
  };
  return { verified, facts: report, page: reportPage(words, report) };
}

export async function findName(options: BoardOptions, language: string) {
  const hasura = await loadSettings(options, (read) =>
    readPostgres(read, 'HASURA_DB'),
  );
  const names = new ElectionNames(hasura && new Postgres(hasura), (line) =>
    printWarning(line),
  );
  await names.read().finally(() => names.close());
  return names.of(options.board, language);
}

export function chooseWords(language = 'en'): Words {
  const words = LANGUAGES.get(language.toLowerCase());
  if (!words)
    throw new InputError(
      `--language must be one of ${[...LANGUAGES.keys()].join(', ')}`,
    );
  checkTimeZone();
  return words;
}

export async function run(options: ReportOptions): Promise<void> {
  const { output = '-' } = options;
  const words = chooseWords(options.language);
  const election =
    options.election ?? (await findName(options, words.language));
  if (election === undefined)
    printWarning('the report does not name the election: give --election');
  const trust = await readTrustOptions(options);
  const pipeline = await loadPipeline(options);
  const { page, verified } = await withBoard(options, (board) =>
    makeReport(board, trust, pipeline, { words, election }),
  );
  if (!verified.ok) reportNegativeFinding();
  if (output === '-') await printText(`${page}\n`);
  else {
    await writeFile(output, `${page}\n`).catch((error: unknown) => {
      throw new InputError(`cannot write the report: ${messageOf(error)}`);
    });
  }
  printNote(formatOutcome(verified));
}
