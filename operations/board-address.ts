import type { CatalogueSources } from '../clients/catalogue.ts';
import type { BoardAddress } from '../core/events/delivery.ts';
import {
  findElectionEventId,
  isBoardOfEvent,
  toBoardPrefix,
} from '../core/events/election-event.ts';
import { DecodeError } from '../core/statements/borsh.ts';
import { tryDecodeMessage } from '../core/statements/decode.ts';
import { findRows } from '../ledger/rows.ts';
import type { Board } from '../ledger/select.ts';

/** Reads the board's first and last rows. After an import, only the last is its own. */
async function readElectionEventId(board: Board): Promise<string> {
  const lastId = await board.ledger.highestRowId(board.name);
  const idsInRows = (await findRows(board, [1, lastId])).flatMap((row) => {
    const message = tryDecodeMessage(row.message, row.statement_kind);
    return message instanceof DecodeError ? [] : message.head.event;
  });
  const id = findElectionEventId(board.name, idsInRows);
  if (id && isBoardOfEvent(board.name, id)) return id;
  throw new Error(`cannot tell the election event of board ${board.name}`);
}

/** What an event must name in order to reach this board. */
export async function findAddress(
  { slug = '', hasura }: CatalogueSources,
  board: Board,
): Promise<BoardAddress> {
  const electionEventId = await readElectionEventId(board);
  if (!hasura) {
    // The name holds as much of the tenant's id as it takes to derive the name.
    const suffix = `event${electionEventId.replaceAll('-', '')}`;
    const tenantId = board.name.slice(
      toBoardPrefix(slug).length,
      -suffix.length,
    );
    return { tenantId, electionEventId, board: board.name };
  }
  const [event] = await hasura.select<{ tenant_id: string }>(
    'SELECT tenant_id FROM sequent_backend.election_event WHERE id = $1',
    [electionEventId],
  );
  if (!event)
    throw new Error(`Hasura has no election event ${electionEventId}`);
  return { tenantId: event.tenant_id, electionEventId, board: board.name };
}
