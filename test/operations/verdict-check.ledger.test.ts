import { shareIndexes } from '../../ledger/indexes/index.ts';
import { VerdictCheck } from '../../operations/reconcile/verdicts.ts';
import { describeEachLedger, newBoardName } from '../support/ledgers.ts';
import { createBoard } from '../web/board.ts';

describeEachLedger('the search for unjudged rows', (context) => {
  it('reads every verdict before it calls a row unjudged, and only then', async () => {
    const { ledger } = context;
    const board = await createBoard(ledger, `slugtenant${newBoardName()}`);
    const [early, never] = [1, 2].map(() =>
      board.event({ error: 'access_denied' }),
    );
    await board.judge(early);
    for (let n = 0; n < 3; n++) await board.fail(['access_denied']);
    await board.write(early, never);

    const indexesFor = shareIndexes(ledger);
    const lookups = { slug: 'slug' };
    const check = new VerdictCheck({ ledger, indexesFor, lookups }, 3);
    const boards = {};
    const unjudgedAt = async (at) => {
      await check.run({ at, patienceMs: 60_000, boards }, Infinity);
      return boards[board.name].unjudged.map(({ eventId }) => eventId);
    };
    expect(await unjudgedAt(Date.now())).toEqual([early.id, never.id]);
    expect(indexesFor(board.name).judged.isLoaded).toBe(false);
    expect(await unjudgedAt(Date.now() + 60_000)).toEqual([never.id]);
  });
});
