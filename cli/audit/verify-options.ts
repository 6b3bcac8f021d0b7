import { InvalidArgumentError, type Command } from 'commander';
import type { IdRange, VerifyOptions } from '../../audit/index.ts';
import { InputError } from '../../core/input/errors.ts';
import { collect } from '../options.ts';
import {
  parsePositiveInteger,
  readCheckpointFile,
  readKeyFile,
  readWitnessKey,
} from './arguments.ts';

/** What a verification stands on. */
export interface TrustFlags {
  publicKey?: string[];
  checkpoint?: string[];
  witness?: string[];
  quorum?: number;
  acceptUnsealed?: IdRange[];
  strict?: boolean;
}

export function addTrustOptions(command: Command): Command {
  return command
    .option(
      '--public-key <file>',
      "pin the board's key, in base64 (repeatable)",
      collect(String),
    )
    .option(
      '--checkpoint <file>',
      'a checkpoint that you kept (repeatable)',
      collect(String),
    )
    .option(
      '--witness <key>',
      "a witness's verifier key, or a file with it (repeatable)",
      collect(String),
    )
    .option(
      '--quorum <n>',
      'how many witnesses must have cosigned (default: all)',
      parsePositiveInteger,
    )
    .option(
      '--accept-unsealed <first-last>',
      "rows that may lack a seal, such as Windmill's (repeatable)",
      collect(parseRange),
    )
    .option('--strict', 'fail on anything unpinned or unchecked');
}

/** `file` is the one to verify, which may be standard input too. */
export async function readTrustOptions(
  flags: TrustFlags,
  file?: string,
): Promise<VerifyOptions> {
  const { publicKey = [], checkpoint = [], witness = [] } = flags;
  const files = [file, ...checkpoint, ...publicKey, ...witness];
  if (files.filter((f) => f === '-').length > 1) {
    throw new InputError('only one file can come from standard input');
  }
  const { PublicKey } = await import('../../core/statements/keys.ts');
  return {
    publicKeys: await Promise.all(
      publicKey.map((path) => readKeyFile(path, PublicKey)),
    ),
    checkpoints: await Promise.all(checkpoint.map(readCheckpointFile)),
    witnesses: await Promise.all(witness.map(readWitnessKey)),
    quorum: flags.quorum,
    acceptUnsealed: flags.acceptUnsealed,
    strict: flags.strict,
  };
}

function parseRange(text: string): IdRange {
  const [, first, last = first] =
    /^([1-9]\d{0,14})(?:-(\d{1,15}))?$/.exec(text) ?? [];
  if (Number(first) <= Number(last)) return [Number(first), Number(last)];
  throw new InvalidArgumentError(
    'It must be a row, or a rising range such as 120-450.',
  );
}
