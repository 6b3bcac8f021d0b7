import { once } from 'node:events';
import { toSafeLine } from '../core/input/terminal.ts';
import { getCommandContext } from '../core/input/command-context.ts';

// One write for each line would hold up a large log.
const LINES_AT_ONCE = 500;

/** Prints lines of data, and waits while the reader is behind. */
export async function printLines(lines: string[]): Promise<void> {
  for (let start = 0; start < lines.length; start += LINES_AT_ONCE) {
    const some = lines.slice(start, start + LINES_AT_ONCE).map(toSafeLine);
    if (!getCommandContext().stdout.write(`${some.join('\n')}\n`)) {
      await once(getCommandContext().stdout, 'drain');
    }
  }
}

export function printLine(text = ''): Promise<void> {
  return printLines([text]);
}

export function printJson(value: unknown): Promise<void> {
  return printLine(JSON.stringify(value));
}

/** Progress and warnings go to standard error, so that data can be piped. */
export function printNote(text: string): void {
  getCommandContext().stderr.write(`${toSafeLine(text)}\n`);
}

export function printWarning(text: string): void {
  printNote(`warning: ${text}`);
}

/** Makes the command exit 1: it worked, and what it found is bad. */
export function reportNegativeFinding(): void {
  getCommandContext().exitCode = 1;
}
