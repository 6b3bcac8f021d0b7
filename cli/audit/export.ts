import { Option, type Command } from 'commander';
import { InputError } from '../../core/input/errors.ts';
import { addSourceOptions } from '../source.ts';
import { withBoard, type BoardOptions } from './arguments.ts';
import { printText } from './print-text.ts';
import { getCommandContext } from '../../core/input/command-context.ts';

const FORMATS = ['archive', 'jsonl', 'readable'] as const;

interface ExportOptions extends BoardOptions {
  format: (typeof FORMATS)[number];
  seals?: boolean;
}

export function addExportCommand(program: Command): void {
  addSourceOptions(program.command('export'))
    .description("write a board's rows to standard output")
    .requiredOption('--board <name>', 'the board')
    .addOption(
      new Option(
        '--format <format>',
        "Sequent's archive CSV, JSON Lines, or a CSV for spreadsheets that cannot be verified",
      )
        .choices(FORMATS)
        .default('archive'),
    )
    .addOption(
      new Option('--json', 'the same as --format jsonl').conflicts('format'),
    )
    .option(
      '--seals',
      'JSON Lines that also hold the seals, verdicts and our other tables',
    )
    .action((options: ExportOptions, command: Command) => {
      if (!options.seals) return exportBoard(options);
      const isChosen = command.getOptionValueSource('format') !== 'default';
      if (isChosen && options.format !== 'jsonl') {
        throw new InputError(
          'only JSON Lines can carry seals: leave out --format',
        );
      }
      return exportWithSeals(options);
    });
}

async function exportBoard(options: ExportOptions): Promise<void> {
  const { scanRows } = await import('../../ledger/rows.ts');
  const writers = await import('../../audit/exports/write.ts');
  const names = await import('../../diagnosis/certificates/readable-name.ts');
  const { ProgressBar } = await import('./progress.ts');
  const writer = {
    archive: writers.archiveWriter,
    jsonl: writers.jsonLinesWriter,
    readable: writers.toReadableWriter(names),
  }[options.json ? 'jsonl' : options.format];
  const bar = getCommandContext().stdout.isTTY
    ? undefined
    : new ProgressBar('Exporting');

  await withBoard(options, async (board) => {
    const total = await board.ledger.highestRowId(board.name);
    await printText(writer.header);
    for await (const rows of scanRows(board, 0, total)) {
      await printText(writer.format(rows));
      bar?.update({ done: rows.at(-1)?.id ?? total, total });
    }
  }).finally(() => bar?.clear());
}

async function exportWithSeals(options: ExportOptions): Promise<void> {
  const { takeSnapshot } = await import('../../audit/seals/snapshot.ts');
  const { formatHead, formatPage } =
    await import('../../audit/exports/sealed-export.ts');
  const { MESSAGES } = await import('../../ledger/tables.ts');
  const { ProgressBar } = await import('./progress.ts');
  const bar = getCommandContext().stdout.isTTY
    ? undefined
    : new ProgressBar('Exporting');

  await withBoard(options, async (board) => {
    const { head, highestRowId: total, pages } = await takeSnapshot(board);
    await printText(formatHead(head));
    let done = 0;
    for await (const page of pages) {
      await printText(formatPage(page));
      if (page.table === MESSAGES) done += page.records.length;
      bar?.update({ done: Math.min(done, total), total });
    }
  }).finally(() => bar?.clear());
}
