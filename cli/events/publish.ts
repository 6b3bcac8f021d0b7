import type { Command } from 'commander';
import { realmOption } from '../options.ts';
import { printJson, printLine } from '../output.ts';
import {
  addSourceOptions,
  loadSettings,
  type SourceOptions,
} from '../source.ts';

interface PublishOptions extends SourceOptions {
  realm?: string;
  json?: boolean;
}

export function addPublishCommand(program: Command): void {
  addSourceOptions(program.command('publish'))
    .description('send events to the queue')
    .argument('<file>', 'a JSON object, an array or JSON Lines; - for stdin')
    .addOption(realmOption())
    .option('--json', 'print the count and the ids as JSON')
    .action(publishFile);
}

async function publishFile(file: string, options: PublishOptions) {
  const { readMessages } = await import('./event-file.ts');
  const { publish } = await import('../../clients/queue/publish.ts');
  const { readQueueSettings } = await import('../../settings/connections.ts');
  // All are checked before any is sent, so a corrected file can be sent whole.
  const messages = [];
  const rawEvents = [];
  for await (const { id, content, message } of readMessages(
    file,
    options.realm,
  )) {
    messages.push({ id, content });
    if (message.source === 'keycloak') rawEvents.push(message.event);
  }
  const settings = await loadSettings(options, readQueueSettings);
  if (rawEvents.length > 0) {
    const { refuseDoubles } = await import('./refuse-doubles.ts');
    await refuseDoubles(rawEvents, options);
  }
  await publish(settings, messages);
  const published = messages.length;
  await (options.json
    ? printJson({ published, ids: messages.map(({ id }) => id) })
    : printLine(`Events published to ${settings.queue}: ${published}`));
}
