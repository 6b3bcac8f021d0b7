import { RowFilter } from '../../audit/search/filter.ts';
import { LogSearch } from '../../audit/search/search.ts';
import { BoardIndex } from '../../board-index/board-index.ts';
import { PRIVATE_INDEX } from '../../board-index/database.ts';
import * as names from '../../diagnosis/certificates/readable-name.ts';
import { shareIndexes } from '../../ledger/indexes/index.ts';
import { VerdictCheck } from '../../operations/reconcile/verdicts.ts';
import { describeEachLedger, newBoardName } from '../support/ledgers.ts';
import { collect } from '../support/rows.ts';
import { createBoard } from '../web/board.ts';

describeEachLedger(
  'a board that went back and grew past its readers',
  (context) => {
    it('is read again from its start by each of them', async () => {
      const slug = newBoardName();
      const before = await createBoard(context.ledger, `${slug}tenant1`);
      const after = await createBoard(context.ledger);
      for (const username of ['a', 'b']) await before.login({ username });
      const unjudged = after.event({ error: 'access_denied', id: 'new' });
      await after.write(unjudged);
      for (const id of ['x', 'y']) await after.login({ id, username: id });

      // From the restore on, the name leads to the other database.
      let target = before.name;
      const ledger = Object.create(context.ledger);
      for (const call of ['query', 'highestRowId', 'version']) {
        if (!ledger[call]) continue;
        ledger[call] = (_, ...args) => context.ledger[call](target, ...args);
      }
      const board = { ledger, name: before.name };
      const indexesFor = shareIndexes(ledger);
      const index = new BoardIndex(board, PRIVATE_INDEX);
      const search = new LogSearch(new RowFilter({}, names));
      const check = new VerdictCheck({ ledger, indexesFor, lookups: { slug } });
      const boards = {};
      const read = async () => {
        await index.readToEnd();
        await check.run({ at: 0, patienceMs: 0, boards }, Infinity);
        const stored = await indexesFor(board.name).stored.find([
          'event-1',
          'new',
        ]);
        return {
          indexed: index.query((database) =>
            database.prepare('SELECT type FROM entries').pluck().all().sort(),
          ),
          found: (await collect(search.findNew(board))).map(({ id }) => id),
          unjudged: boards[board.name].unjudged.map(({ eventId }) => eventId),
          stored: [...stored.keys()],
        };
      };
      expect(await read()).toMatchObject({
        found: [1, 2],
        stored: ['event-1'],
      });
      expect(await read()).toMatchObject({ found: [], unjudged: [] });
      target = after.name;
      expect(await read()).toEqual({
        indexed: ['LOGIN', 'LOGIN', 'LOGIN_ERROR'],
        found: [1, 2, 3],
        unjudged: ['new'],
        stored: ['new'],
      });
      index.close();
    });
  },
);
