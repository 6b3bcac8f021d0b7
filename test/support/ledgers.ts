import { randomUUID } from 'node:crypto';
import { delimiter, join } from 'node:path';
import { findImmudb, startImmudb } from '../../dev/immudb.ts';
import { openLedger } from '../../ledger/open.ts';
import { readLedgerSettings } from '../../settings/connections.ts';
import { readSettings } from '../../settings/reader.ts';
import { temporaryDirectory } from './directories.ts';

/** IMMUDB_OTHER_BINS lists more versions to run the same tests against. */
const otherImmudbs = (process.env.IMMUDB_OTHER_BINS ?? '')
  .split(delimiter)
  .filter(Boolean);

export function newBoardName() {
  return `test${randomUUID().replaceAll('-', '')}`;
}

/**
 * Runs a suite on SQLite in the unit tier, and on a real immudb in the others. Once the tests start, the
 * context holds `ledger`, the `env` that names it, and immudb's `server`.
 */
export function describeEachLedger(title, suite) {
  const define = (describer, label, start) =>
    describer(`${title} on ${label}`, () => {
      const context = {};
      let directory;
      beforeAll(async () => {
        directory = temporaryDirectory();
        Object.assign(context, await start(directory.path));
        context.ledger = await openLedger(
          readSettings(context.env, readLedgerSettings),
        );
      });
      afterAll(async () => {
        context.ledger?.close();
        await context.server?.stop('SIGKILL');
        directory.remove();
      });
      suite(context);
    });

  if (globalThis.IS_UNIT_TIER)
    return define(describe, 'SQLite', (directory) => ({
      env: {
        ELECTORAL_LOG_LEDGER: 'sqlite',
        ELECTORAL_LOG_SQLITE_DIR: join(directory, 'sqlite'),
      },
    }));
  define(findImmudb() ? describe : describe.skip, 'immudb', (directory) =>
    startImmudb({ directory }),
  );
  for (const program of otherImmudbs) {
    define(describe, program, (directory) =>
      startImmudb({ directory, program }),
    );
  }
}
