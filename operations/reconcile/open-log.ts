import { Standings } from '../../audit/completeness/standings.ts';
import { SequentLookups } from '../../clients/sequent/index.ts';
import { shareIndexes } from '../../ledger/indexes/index.ts';
import { openLedger } from '../../ledger/open.ts';
import type { WorkerSettings } from '../../settings/service.ts';

/** What a command needs in order to reconcile verdicts as a worker does. */
export async function openLog(slug: string, settings: WorkerSettings) {
  await using resources = new AsyncDisposableStack();
  const ledger = resources.use(await openLedger(settings.ledger));
  const lookups = resources.use(new SequentLookups(slug, settings.lookups));
  const standings = new Standings((board) => lookups.boardKey(board));
  const indexesFor = shareIndexes(ledger);
  const log = { ledger, indexesFor, lookups, standings, settings };
  return Object.assign(resources.move(), log);
}
