import { Option, type Command } from 'commander';
import { InputError } from '../../core/input/errors.ts';
import type { SigningKey } from '../../core/statements/keys.ts';
import { printJson, printLine } from '../output.ts';
import { addSourceOptions, loadSettings } from '../source.ts';
import { readKeyFile, withBoard, type BoardOptions } from './arguments.ts';

interface ChangeKeyOptions extends BoardOptions {
  oldKey?: string;
  oldPublicKey?: string;
  newKey?: string;
}

export function addChangeKeyCommand(program: Command): void {
  addSourceOptions(program.command('change-key'))
    .description(
      "record that a board's key was replaced, so that its checkpoints go on",
    )
    .requiredOption('--board <name>', 'the board')
    .option(
      '--old-key <file>',
      'the old private key, which vouches for the new',
    )
    .addOption(
      new Option(
        '--old-public-key <file>',
        'the old public key, if the private one is lost',
      ).conflicts('oldKey'),
    )
    .option(
      '--new-key <file>',
      'the new private key (default: the one that the service looks up)',
    )
    .option('--json', 'the stored record as JSON')
    .action(recordKeyChange);
}

async function recordKeyChange(options: ChangeKeyOptions): Promise<void> {
  const { changeKey } = await import('../../audit/seals/change-key.ts');
  const { BoardWriter } = await import('../../ledger/board-writer.ts');
  const { PublicKey, SigningKey } =
    await import('../../core/statements/keys.ts');
  const oldKey = options.oldKey
    ? await readKeyFile(options.oldKey, SigningKey)
    : options.oldPublicKey &&
      (await readKeyFile(options.oldPublicKey, PublicKey));
  if (!oldKey) throw new InputError('give --old-key, or else --old-public-key');
  const newKey = options.newKey
    ? await readKeyFile(options.newKey, SigningKey)
    : await lookUpKey(options);
  const change = await withBoard(options, (board) =>
    changeKey(new BoardWriter(board), oldKey, newKey),
  );
  if (options.json) return printJson({ board: options.board, ...change });
  await printLine(
    `After row ${change.last_row}, the key of board ${options.board} is ${change.new_key}.`,
  );
  await printLine(
    change.old_signature
      ? 'The old key vouches for it. Give it to the witnesses and the auditors.'
      : 'The old key could not vouch for it, so auditors must pin it. Give it to them and to the witnesses.',
  );
}

async function lookUpKey(options: ChangeKeyOptions): Promise<SigningKey> {
  const { SequentLookups } = await import('../../clients/sequent/index.ts');
  const { readSlug } = await import('../../settings/connections.ts');
  const { readLookupSettings } = await import('../../settings/lookups.ts');
  await using lookups = await loadSettings(
    options,
    (read) => new SequentLookups(readSlug(read), readLookupSettings(read)),
  );
  const key = await lookups.boardKey(options.board);
  if (key) return key;
  throw new InputError(
    `Sequent's secrets hold no key for board ${options.board}`,
  );
}
