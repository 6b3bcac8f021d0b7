import {
  accessSync,
  constants,
  existsSync,
  readdirSync,
  statSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { InputError } from '../core/input/errors.ts';
import { printWarning } from './output.ts';
import { getCommandContext } from '../core/input/command-context.ts';

const IN_WORKING_DIRECTORY = '.electoral-log';
const TEMPORARY = join(tmpdir(), `electoral-log-${process.getuid?.()}`);

function mayWrite(path: string): boolean {
  if (!existsSync(path)) return mayWrite(dirname(resolve(path)));
  try {
    accessSync(path, constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** Another user's folder is still where their `dev` is found. */
function holdsData(path: string): boolean {
  try {
    return readdirSync(path).length > 0;
  } catch {
    return false;
  }
}

/** In a container the working folder is often read-only, and the home folder too. */
function chooseDefault(): string {
  if (mayWrite(IN_WORKING_DIRECTORY) || holdsData(IN_WORKING_DIRECTORY))
    return IN_WORKING_DIRECTORY;
  const { XDG_STATE_HOME, HOME } = getCommandContext().env;
  const state = XDG_STATE_HOME ?? (HOME && join(HOME, '.local/state'));
  const lasting = state && join(state, 'electoral-log');
  if (lasting && mayWrite(lasting)) return lasting;
  // Anyone could have made it first, and put their own servers' addresses there.
  const owner =
    statSync(TEMPORARY, { throwIfNoEntry: false })?.uid ?? process.getuid?.();
  return owner === process.getuid?.() ? TEMPORARY : IN_WORKING_DIRECTORY;
}

export const DEFAULT_DATA_DIR = chooseDefault();

/** For a command that is about to keep `what` in `path`. `remedy` names the way to choose another place. */
export function checkKeepsData(
  path: string,
  what: string,
  remedy: string,
): void {
  if (!mayWrite(path))
    throw new InputError(`${what} cannot be written to ${path}: ${remedy}`);
  if (path.startsWith(TEMPORARY))
    printWarning(`${what} is in ${path}, which may not last: ${remedy}`);
}
