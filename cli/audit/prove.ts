import { Option, type Command } from 'commander';
import type { Checkpoint } from '../../audit/checkpoints/checkpoint.ts';
import { InputError } from '../../core/input/errors.ts';
import type { Board } from '../../ledger/select.ts';
import { printJson, printNote, reportNegativeFinding } from '../output.ts';
import { addSourceOptions } from '../source.ts';
import {
  parsePositiveInteger,
  readCheckpointFile,
  requireLatestCheckpoint,
  withBoard,
  type BoardOptions,
} from './arguments.ts';
import { printText } from './print-text.ts';

interface ProveOptions extends BoardOptions {
  row?: number;
  from?: string;
  checkpoint?: string;
}

export function addProveCommand(program: Command): void {
  addSourceOptions(program.command('prove'))
    .description(
      'print a proof, for `verify`, that a row is in the log or that the log only grew',
    )
    .argument('[archive]', 'a folder from `close`, in place of a board')
    .option('--board <name>', 'the board')
    .option('--row <id>', "the row's id", parsePositiveInteger)
    .addOption(
      new Option(
        '--from <file>',
        'an older checkpoint, in place of a row',
      ).conflicts('row'),
    )
    .option('--checkpoint <file>', 'against this checkpoint, not the latest')
    .option('--json', 'its fields as JSON')
    .action((archive: string | undefined, options: ProveOptions) => {
      if ((archive === undefined) === (options.board === undefined))
        throw new InputError('give either --board or an archive');
      return archive === undefined
        ? prove(options)
        : proveFromArchive(archive, options);
    });
}

async function proveFromArchive(
  path: string,
  { row, checkpoint }: ProveOptions,
) {
  if (row === undefined || checkpoint !== undefined)
    throw new InputError('with an archive, give only --row');
  const { ArchiveDirectory } = await import('../../audit/archive/directory.ts');
  const { proveArchivedRow } = await import('../../audit/archive/row-proof.ts');
  const { ProgressBar } = await import('./progress.ts');
  const bar = new ProgressBar('Searching');
  const directory = await ArchiveDirectory.open(path);
  await printJson(
    await proveArchivedRow(directory, row, bar.update).finally(() =>
      bar.clear(),
    ),
  );
}

async function prove(options: ProveOptions): Promise<void> {
  const { row, from, checkpoint: path } = options;
  if (row === undefined && from === undefined) {
    throw new InputError('give either --row or --from');
  }
  const given = path === undefined ? undefined : await readCheckpointFile(path);
  const older = from === undefined ? undefined : await readCheckpointFile(from);
  if (older && given && older.size > given.size) {
    throw new InputError('--from must name the older of the two checkpoints');
  }
  const proof = await withBoard(options, async (board) => {
    const checkpoint =
      given ?? (await requireLatestCheckpoint(board)).checkpoint;
    return older
      ? proveGrowth(board, older, checkpoint)
      : proveOneRow(board, row ?? 0, checkpoint);
  });
  if (!proof) {
    printNote(
      older
        ? `the checkpoint does not extend ${older.label}, or a stored hash was changed. Run \`verify --board\``
        : `row ${row} cannot be proved: it, or a stored hash, is not what the checkpoint covers. Run \`verify --board\``,
    );
    return reportNegativeFinding();
  }
  if (!options.json) return printText(proof.text);
  await printJson({
    board: options.board,
    ...(older ? { from: older.size } : { row }),
    size: proof.checkpoint.size,
    hashes: proof.path.map((hash) => hash.toString('base64')),
    text: proof.text,
  });
}

async function proveOneRow(board: Board, id: number, checkpoint: Checkpoint) {
  const { proveRow } = await import('../../audit/checkpoints/prove.ts');
  const { formatProof } = await import('../../audit/checkpoints/proof.ts');
  const proof = await proveRow(board, id, checkpoint);
  return proof && { ...proof, text: formatProof(proof) };
}

async function proveGrowth(board: Board, from: Checkpoint, to: Checkpoint) {
  const { proveConsistency } = await import('../../audit/checkpoints/prove.ts');
  const { formatConsistencyProof } =
    await import('../../audit/checkpoints/consistency-proof.ts');
  const proof = await proveConsistency(board, from, to);
  return proof && { ...proof, text: formatConsistencyProof(proof) };
}
