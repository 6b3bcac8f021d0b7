import { isUtf8 } from 'node:buffer';
import type { Command } from 'commander';
import type {
  DeadLetter,
  DeadLetterFilter,
} from '../../clients/queue/dead-letters.ts';
import { printJson, printLine, printNote } from '../output.ts';
import {
  addSourceOptions,
  loadSettings,
  type SourceOptions,
} from '../source.ts';

interface DeadLetterOptions extends SourceOptions, DeadLetterFilter {
  json?: boolean;
}

export function addDeadLetterCommands(program: Command): void {
  const parent = program
    .command('dead-letters')
    .description('work with the messages that could not be stored');
  for (const [name, description] of [
    ['list', 'print them, and leave them in their queue'],
    ['replay', 'send them again, with their first id and arrival time'],
  ] as const) {
    addSourceOptions(parent.command(name))
      .description(description)
      .option('--id <id>', 'only the message with this id')
      .option('--code <code>', 'only those with this code, such as not-json')
      .option('--json', 'one JSON object a line, with the whole message')
      .action((options: DeadLetterOptions) =>
        visit(options, name === 'replay'),
      );
  }
}

function printLetter(
  letter: DeadLetter,
  isVote: boolean,
  json = false,
): Promise<void> {
  const { id, code, reason, receivedAt, content } = letter;
  const time = receivedAt === null ? null : new Date(receivedAt).toISOString();
  if (!json) {
    const marker = isVote ? '  [CAST VOTE]' : '';
    return printLine(
      `${time ?? '-'}  ${id ?? '-'}  ${code}: ${reason}${marker}`,
    );
  }
  return printJson({
    id,
    code,
    reason,
    is_vote: isVote,
    received_at: time,
    content: isUtf8(content) ? content.toString() : null,
    content_base64: content.toString('base64'),
  });
}

async function visit(options: DeadLetterOptions, replay: boolean) {
  const { visitDeadLetters } =
    await import('../../clients/queue/dead-letters.ts');
  const { readQueueSettings } = await import('../../settings/connections.ts');
  const { isQueuedVote } = await import('../../core/statements/queued-vote.ts');
  const count = await visitDeadLetters(
    await loadSettings(options, readQueueSettings),
    { id: options.id, code: options.code, replay, warn: printNote },
    (letter) => printLetter(letter, isQueuedVote(letter.content), options.json),
  );
  printNote(`Dead letters${replay ? ' replayed' : ''}: ${count}`);
}
