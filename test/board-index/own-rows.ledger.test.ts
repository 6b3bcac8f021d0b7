import { BoardIndex } from '../../board-index/board-index.ts';
import { PRIVATE_INDEX } from '../../board-index/database.ts';
import { Offers, toOffer } from '../../board-index/own-rows.ts';
import { certificateOf } from '../support/events.ts';
import { describeEachLedger } from '../support/ledgers.ts';
import { createBoard } from '../web/board.ts';

const TABLES = ['entries', 'identities', 'members', 'failures', 'counts'];

describeEachLedger("a worker's own rows", (context) => {
  let made;
  const onRows = (written) => made.push(toOffer(written));
  const newBoard = () => createBoard(context.ledger, undefined, { onRows });
  beforeEach(() => (made = []));

  async function fill(board, name = 'Peña') {
    const events = Array.from({ length: 120 }, (_, n) =>
      board.event({
        certificate: certificateOf(`${n === 50 ? name : 'Soto'} ${n}`),
        ...(n % 9
          ? { userId: `id-${n}`, username: `ñ😀${n}` }
          : { error: 'access_denied' }),
      }),
    );
    await board.write(...events);
    await board.judge(events[0]);
  }

  /** What an index of the board holds with these offers, and how many rows it read for that. */
  async function indexOf({ ledger, name }, given = []) {
    const offers = new Offers();
    // As it reaches another thread.
    for (const offer of given)
      offers.add({ ...structuredClone(offer), board: name });
    let rowsRead = 0;
    const counting = Object.create(ledger, {
      query: {
        value: async (...args) => {
          const found = await ledger.query(...args);
          if (args[1].includes('FROM electoral_log_messages'))
            rowsRead += found.length;
          return found;
        },
      },
    });
    const index = new BoardIndex(
      { ledger: counting, name },
      PRIVATE_INDEX,
      0,
      offers,
    );
    await index.readToEnd();
    const { isCurrent } = index.progress();
    const held = index.query((database) =>
      Object.fromEntries(
        TABLES.map((table) => [
          table,
          database.prepare(`SELECT * FROM ${table}`).all(),
        ]),
      ),
    );
    index.close();
    return { held, isCurrent, rowsRead };
  }

  it('make the same index as reading does, and are not read', async () => {
    const board = await newBoard();
    await fill(board);
    await fill(board);
    const [read, offered] = [await indexOf(board), await indexOf(board, made)];
    expect(offered.held).toEqual(read.held);
    expect(read.held.entries).toHaveLength(240);
    expect([read.isCurrent, offered.isCurrent]).toEqual([true, true]);
    expect(read.rowsRead).toBeGreaterThanOrEqual(240);
    expect(offered.rowsRead).toBeLessThan(5);
  });

  it('are refused by a board that was restored and has grown back to the same last row', async () => {
    await fill(await newBoard(), 'Lost');
    const [lost] = made;
    const restored = await newBoard();
    await fill(restored, 'Kept');
    const text = JSON.stringify((await indexOf(restored, [lost])).held);
    expect([text.includes('Kept'), text.includes('Lost')]).toEqual([
      true,
      false,
    ]);
  });
});

it('keeps only the newest offers, and hands none out twice', () => {
  const offers = new Offers();
  const bytes = new Uint8Array(3 * 1024 * 1024);
  for (const firstId of [1, 101, 201])
    offers.add({ board: 'b', firstId, lastId: firstId + 99, bytes });
  const take = (board, after) => offers.take(board, after)?.firstId;
  expect([
    take('b', 0),
    take('other', 150),
    take('b', 150),
    take('b', 150),
    take('b', 300),
  ]).toEqual([undefined, undefined, 101, undefined, undefined]);
});
