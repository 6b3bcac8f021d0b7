import { findImmudb } from '../../dev/immudb.ts';
import { Stack } from '../../dev/stack.ts';
import { SEARCH_ATTRIBUTE_CLI_TYPES } from '../../core/events/search-attributes.ts';
import { temporaryDirectory } from './directories.ts';

export async function startStack(options = {}) {
  const directory = temporaryDirectory();
  const stack = await Stack.start({
    directory: directory.path,
    ledger: findImmudb() ? 'immudb' : 'sqlite',
    temporal: { searchAttributes: SEARCH_ATTRIBUTE_CLI_TYPES },
    progress: () => {},
    ...options,
  });
  const stop = () => stack.stop('SIGKILL').then(directory.remove);
  return { env: stack.env, servers: stack.servers, stop };
}
