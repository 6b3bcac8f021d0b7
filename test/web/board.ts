import { join } from 'node:path';
import { formatBody } from '../../core/events/body.ts';
import { BoardWriter } from '../../ledger/board-writer.ts';
import { openLedger } from '../../ledger/open.ts';
import { prepareBoard } from '../../ledger/schema.ts';
import { insertVerdicts } from '../../ledger/verdicts.ts';
import { newBoardName } from '../support/ledgers.ts';
import { boardKey, loginEntry } from '../support/rows.ts';

export const START = Date.UTC(2026, 2, 2, 9);

/** A new board, written as the service writes it. Events are a second apart. */
export async function createBoard(ledger, name = newBoardName(), options) {
  const board = { ledger, name };
  await ledger.createBoard(name);
  await prepareBoard(board);
  const writer = new BoardWriter(board, options);
  let count = 0;

  const event = (fields = {}) => ({
    id: `event-${++count}`,
    at: START + 1000 * count,
    ...fields,
  });
  const write = (...events) =>
    writer.append(
      events.map(({ id, at, error, certificate, userId, username, type }) =>
        loginEntry(id, {
          time: Math.floor(at / 1000),
          type: type ?? (error ? 'LOGIN_ERROR' : 'LOGIN'),
          body: formatBody({ error, certificate }),
          userId: userId ?? 'null',
          username: username ?? 'unknown',
        }),
      ),
    );
  const judge = (...attempt) =>
    insertVerdicts(writer, boardKey, [attempt], () => undefined);
  return {
    ...board,
    event,
    write,
    judge,
    login: (fields) => write(event(fields)),
    /** One failed attempt, with an event for each error. */
    async fail(errors, fields) {
      const events = errors.map((error) => event({ error, ...fields }));
      await write(...events);
      await judge(...events);
    },
  };
}

/** A SQLite ledger in `directory`, and the variables that name it. */
export async function sqliteLedger(directory) {
  const path = join(directory, 'sqlite');
  return {
    ledger: await openLedger({ kind: 'sqlite', directory: path }),
    env: { ELECTORAL_LOG_LEDGER: 'sqlite', ELECTORAL_LOG_SQLITE_DIR: path },
  };
}
