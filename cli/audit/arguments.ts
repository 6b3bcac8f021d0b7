import { InvalidArgumentError } from 'commander';
import type { Checkpoint } from '../../audit/checkpoints/checkpoint.ts';
import type { WitnessKey } from '../../audit/checkpoints/cosignature.ts';
import { InputError, messageOf } from '../../core/input/errors.ts';
import type { Board } from '../../ledger/select.ts';
import { withBoards, type SourceOptions } from '../source.ts';

export interface BoardOptions extends SourceOptions {
  board: string;
  json?: boolean;
}

export function parsePositiveInteger(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) {
    throw new InvalidArgumentError('It must be a whole number from 1.');
  }
  return Number(text);
}

export function withBoard<T>(
  options: BoardOptions,
  use: (board: Board) => Promise<T>,
): Promise<T> {
  return withBoards(options, async (choose) =>
    use((await choose()).boards[0] as Board),
  );
}

async function readSmallFile(path: string) {
  const { fileLabel, MEBIBYTE, readText } =
    await import('../../core/input/files.ts');
  return { text: await readText(path, MEBIBYTE), label: fileLabel(path) };
}

export async function readCheckpointFile(path: string): Promise<Checkpoint> {
  const { parseCheckpoint } =
    await import('../../audit/checkpoints/checkpoint.ts');
  const { text, label } = await readSmallFile(path);
  return { ...parseCheckpoint(text, label), label };
}

export async function readKeyFile<Key>(
  path: string,
  kind: { parse(text: string): Key },
): Promise<Key> {
  const { text, label } = await readSmallFile(path);
  try {
    return kind.parse(text);
  } catch (cause) {
    throw new InputError(`${label} is ${messageOf(cause)}`);
  }
}

/** Takes the key itself, or a file that holds it. */
export async function readWitnessKey(keyOrPath: string): Promise<WitnessKey> {
  const { looksLikeWitnessKey, parseWitnessKey } =
    await import('../../audit/checkpoints/cosignature.ts');
  if (looksLikeWitnessKey(keyOrPath)) return parseWitnessKey(keyOrPath);
  const { text, label } = await readSmallFile(keyOrPath);
  return parseWitnessKey(text, label);
}

export async function requireLatestCheckpoint(board: Board) {
  const { latestCheckpoint } = await import('../../ledger/checkpoints.ts');
  const { parseCheckpoint } =
    await import('../../audit/checkpoints/checkpoint.ts');
  const latest = await latestCheckpoint(board);
  if (!latest) {
    throw new InputError(
      `board ${board.name} has no checkpoint yet: the service signs one within ELECTORAL_LOG_CHECKPOINT_SECONDS of a new row`,
    );
  }
  const label = `the latest checkpoint of board ${board.name}`;
  return { ...latest, checkpoint: parseCheckpoint(latest.text, label) };
}
