// A model of Windmill's write path, not Windmill: one INSERT call for each
// row, inside a transaction of up to 1,000, with no seals, signing or look-ups.
import { Channel } from '../ledger/immudb/channel.ts';
import { Session } from '../ledger/immudb/session.ts';
import { encodeSqlRequest } from '../ledger/immudb/sql-messages.ts';
import { columnsOf, MESSAGES } from '../ledger/tables.ts';
import type { Row } from '../core/statements/row.ts';
import { generateEntries } from './events.ts';
import type { Rig } from './rig.ts';

/** Stores one batch. */
export interface Windmill {
  write(rows: Row[]): Promise<void>;
  close(): Promise<void> | void;
}

export const ROWS_PER_TRANSACTION = 1000;
// The ledger slows as it grows, so this cap only flatters the baseline.
const MAX_ROWS = 50_000;

const COLUMNS = columnsOf(MESSAGES).slice(1);
const INSERT = `INSERT INTO ${MESSAGES.name} (${COLUMNS.join(', ')}) VALUES (@${COLUMNS.join(', @')})`;

async function onImmudb(
  { stack: { env } }: Rig,
  board: string,
): Promise<Windmill> {
  const { IMMUDB_SERVER_URL: url = '', IMMUDB_USER: user = '' } = env;
  const options = { url, user, password: env.IMMUDB_PASSWORD ?? '' };
  const channel = new Channel(options);
  const session = await Session.open(channel, options, board);
  return {
    async write(rows) {
      const transaction = await session.begin();
      for (const row of rows) {
        await transaction.execute(
          encodeSqlRequest(INSERT, {
            ...row,
            created: { timestamp: row.created },
            statement_timestamp: { timestamp: row.statement_timestamp },
          }),
        );
      }
      await transaction.commit();
    },
    close: () => session.close().then(() => channel.close()),
  };
}

function onSqlite({ ledger }: Rig, board: string): Windmill {
  return {
    async write(rows) {
      await ledger.execute(board, 'BEGIN');
      for (const row of rows) await ledger.execute(board, INSERT, { ...row });
      await ledger.execute(board, 'COMMIT');
    },
    close: () => undefined,
  };
}

export async function openWindmill(rig: Rig, board: string): Promise<Windmill> {
  return (rig.ledger.kind === 'immudb' ? onImmudb : onSqlite)(rig, board);
}

export async function measureBaseline(rig: Rig, events: number) {
  const board = await rig.newBoard();
  const count = Math.min(events, MAX_ROWS);
  const entries = await generateEntries(board, count, rig.key);
  const rows = entries.flatMap((entry) => entry.rows);
  const windmill = await openWindmill(rig, board.name);
  await rig.settle();

  const startedAt = performance.now();
  while (rows.length > 0)
    await windmill.write(rows.splice(0, ROWS_PER_TRANSACTION));
  const seconds = (performance.now() - startedAt) / 1000;
  await windmill.close();
  const stored = await rig.ledger.highestRowId(board.name);
  if (stored !== count) throw new Error(`stored ${stored} of ${count} rows`);
  return { baseline_per_s: Math.round(count / seconds) };
}
