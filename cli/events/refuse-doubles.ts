// Sequent's message and Keycloak's stored event have different ids, so the ledger
// would take the second as another event, for good.

import { digestOfEvent } from '../../activities/format.ts';
import { match } from '../../audit/completeness/match.ts';
import { Sides, type RowOptions } from '../../audit/completeness/sides.ts';
import { Catalogue, loadedBoards } from '../../clients/catalogue.ts';
import { isBoardOfRealm } from '../../core/events/election-event.ts';
import type { KeycloakEvent } from '../../core/events/keycloak-event.ts';
import { isRecovered } from '../../core/events/queue-message.ts';
import { InputError, messageOf } from '../../core/input/errors.ts';
import { countOf } from '../../core/words/words.ts';
import { openLedger } from '../../ledger/open.ts';
import type { Board } from '../../ledger/select.ts';
import { readLedgerSettings, readSlug } from '../../settings/connections.ts';
import { printWarning } from '../output.ts';
import { loadSettings, type SourceOptions } from '../source.ts';

const USE_COMPARE =
  'To add only what the log lacks, use `electoral-log compare FILE --board BOARD --add-missing`';

/** A row that a raw event became has that event's id, and so cannot be doubled. */
const hasAnotherId: RowOptions['keep'] = (row, receipt) =>
  !receipt ||
  isRecovered(receipt.event_id) ||
  receipt.digest === digestOfEvent(row, null);

async function countDoubles(
  board: Board,
  events: KeycloakEvent[],
): Promise<number> {
  using sides = new Sides();
  await sides.addEvents([events.map((event) => ({ ...event, realmId: null }))]);
  const upTo = await board.ledger.highestRowId(board.name);
  await sides.addRows(board, { upTo, keep: hasAnotherId });
  return (await match(sides.database)).count;
}

async function findDoubles(events: KeycloakEvent[], options: SourceOptions) {
  const [settings, slug] = await loadSettings(
    options,
    (read) => [readLedgerSettings(read), readSlug(read)] as const,
  );
  using ledger = await openLedger(settings);
  for (const board of loadedBoards(
    await new Catalogue(ledger, { slug }).list(),
  )) {
    const own = events.filter(({ realmName }) =>
      isBoardOfRealm(board.name, realmName ?? ''),
    );
    const count = own.length > 0 ? await countDoubles(board, own) : 0;
    if (count > 0)
      return `board ${board.name} already has ${countOf(count, 'row')} for these events`;
  }
  return undefined;
}

/** @throws InputError if Sequent's listener has already delivered any of these raw events. */
export async function refuseDoubles(
  events: KeycloakEvent[],
  options: SourceOptions,
): Promise<void> {
  const doubles = await findDoubles(events, options).catch((error: unknown) => {
    printWarning(
      `if Keycloak has already sent these events, each is now stored twice. The ledger cannot be asked (${messageOf(error)}). ${USE_COMPARE}`,
    );
  });
  if (doubles) {
    throw new InputError(
      `nothing was published: ${doubles}, under other ids, and would have each twice. ${USE_COMPARE}`,
    );
  }
}
