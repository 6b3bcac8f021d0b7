import type { Command } from 'commander';
import { printJson } from '../output.ts';
import { addSourceOptions } from '../source.ts';
import {
  requireLatestCheckpoint,
  withBoard,
  type BoardOptions,
} from './arguments.ts';
import { printText } from './print-text.ts';

export function addCheckpointCommand(program: Command): void {
  addSourceOptions(program.command('checkpoint'))
    .description("print a board's latest signed checkpoint, to keep elsewhere")
    .requiredOption('--board <name>', 'the board')
    .option('--json', 'its fields, time and key as JSON')
    .action(printCheckpoint);
}

async function printCheckpoint(options: BoardOptions): Promise<void> {
  const latest = await withBoard(options, requireLatestCheckpoint);
  if (!options.json) return printText(latest.text);

  const { toVerifierKey } = await import('../../audit/checkpoints/note.ts');
  const { PublicKey } = await import('../../core/statements/keys.ts');
  const { origin, size, root } = latest.checkpoint;
  await printJson({
    board: options.board,
    origin,
    size,
    root: root.toString('base64'),
    time: latest.time.toISOString(),
    public_key: latest.publicKey,
    verifier_key: toVerifierKey(origin, PublicKey.parse(latest.publicKey)),
    text: latest.text,
  });
}
