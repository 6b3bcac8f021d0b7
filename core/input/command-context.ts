import { AsyncLocalStorage } from 'node:async_hooks';
import type { Readable, Writable } from 'node:stream';

/** The parts of its process that a command uses. */
export interface CommandContext {
  stdin: Readable;
  stdout: Writable & { isTTY?: boolean };
  stderr: Writable & { isTTY?: boolean };
  env: NodeJS.Dict<string>;
  exitCode?: NodeJS.Process['exitCode'];
}

/** Lets several commands run in one process, as they do in the tests. */
export const commandContexts = new AsyncLocalStorage<CommandContext>();

/** Returns the context of the running command, which by default is the process. */
export function getCommandContext(): CommandContext {
  return commandContexts.getStore() ?? process;
}
