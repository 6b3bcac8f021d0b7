import type { Command } from 'commander';
import { InputError, messageOf } from '../../core/input/errors.ts';
import { fileLabel, MEBIBYTE, readText } from '../../core/input/files.ts';
import { SigningKey } from '../../core/statements/keys.ts';
import type { Row } from '../../core/statements/row.ts';
import { summarizeRow } from '../../core/statements/summary.ts';
import type { Wording } from '../../core/statements/user-event.ts';
import {
  descriptionsOption,
  dialectOption,
  realmOption,
  wholeNumber,
} from '../options.ts';
import { printJson, printLine } from '../output.ts';

interface PreviewOptions extends Partial<Wording> {
  keyFile: string;
  senderKeyFile?: string;
  at?: number;
  areaId?: string;
  realm?: string;
  json?: boolean;
}

export function addPreviewCommand(program: Command): void {
  program
    .command('preview')
    .description('print the rows that events would become; needs no server')
    .argument('<file>', 'a JSON object, an array or JSON Lines; - for stdin')
    .requiredOption('--key-file <file>', "the board's private key, in base64")
    .option('--sender-key-file <file>', "the user's key, which 9.2 signs with")
    .addOption(dialectOption())
    .addOption(descriptionsOption())
    .option('--at <unix-seconds>', 'arrival time (default: now)', wholeNumber)
    .option('--area-id <id>', "the user's area")
    .addOption(realmOption())
    .option('--json', 'an array of the columns and message_hex of each row')
    .action(preview);
}

async function readKey(path: string): Promise<SigningKey> {
  const text = await readText(path, MEBIBYTE);
  try {
    return SigningKey.parse(text);
  } catch (error) {
    throw new InputError(`${fileLabel(path)} is ${messageOf(error)}`);
  }
}

async function buildRows(file: string, options: PreviewOptions) {
  const { formatMessage } = await import('../../activities/format.ts');
  const { toRows } = await import('../../core/statements/draft.ts');
  const { blame, readMessages } = await import('./event-file.ts');
  const { dialect = '2026', descriptions = 'short', senderKeyFile } = options;
  const context = {
    dialect,
    descriptions,
    areaId: options.areaId ?? null,
    boardKey: await readKey(options.keyFile),
    userKey: senderKeyFile ? await readKey(senderKeyFile) : undefined,
  };
  const receivedAt = options.at === undefined ? Date.now() : options.at * 1000;
  const rows: Row[] = [];
  for await (const { id, message, where } of readMessages(
    file,
    options.realm,
  )) {
    const { draft } = await formatMessage(message, { id, receivedAt });
    rows.push(
      ...blame(where, () =>
        toRows(draft, { ...context, ...message.electionEvent }),
      ),
    );
  }
  return rows;
}

async function preview(file: string, options: PreviewOptions): Promise<void> {
  const rows = await buildRows(file, options);
  if (options.json) {
    return printJson(
      rows.map(({ message, ...columns }) => ({
        ...columns,
        message_hex: message.toString('hex'),
      })),
    );
  }
  for (const { type, body } of rows.map(summarizeRow)) {
    await printLine(`${type}: ${body}`);
  }
}
