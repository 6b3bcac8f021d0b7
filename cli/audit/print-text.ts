import { once } from 'node:events';
import { printLine } from '../output.ts';
import { getCommandContext } from '../../core/input/command-context.ts';

/** Prints whole lines: exactly into a file or pipe, escaped on a terminal. */
export async function printText(text: string): Promise<void> {
  if (getCommandContext().stdout.isTTY) {
    for (const line of text.split('\n').slice(0, -1)) await printLine(line);
  } else if (!getCommandContext().stdout.write(text)) {
    await once(getCommandContext().stdout, 'drain');
  }
}
