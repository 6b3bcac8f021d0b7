import { BadMessageError } from './bad-message.ts';
import { NULL_TEXT } from './body.ts';

export interface ElectionEvent {
  tenantId: string;
  electionEventId: string;
}

const ID = /^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$/;
const REALM = /^tenant-(.{1,64}?)-event-(.{1,64})$/;

export function toElectionEvent(
  tenantId: string,
  electionEventId: string,
): ElectionEvent {
  for (const [field, id] of [
    ['election_event_id', electionEventId],
    ['tenant_id', tenantId],
  ] as const) {
    if (!ID.test(id) || id === NULL_TEXT) {
      throw new BadMessageError(
        'no-election-event',
        `no election event: ${field} is empty or not an id`,
      );
    }
  }
  return { tenantId, electionEventId };
}

export function parseRealmName(name: string | undefined): ElectionEvent {
  const [, tenantId, electionEventId] = REALM.exec(name ?? '') ?? [];
  if (tenantId === undefined || electionEventId === undefined) {
    throw new BadMessageError(
      'no-election-event',
      'no election event: realmName (or --realm) must be tenant-<id>-event-<id>',
    );
  }
  return toElectionEvent(tenantId, electionEventId);
}

export function toRealmName(event: ElectionEvent): string {
  return `tenant-${event.tenantId}-event-${event.electionEventId}`;
}

/** How the names of one deployment's boards start. Several may share a ledger. */
export function toBoardPrefix(slug: string): string {
  return `${slug.replaceAll('-', '').toLowerCase()}tenant`;
}

/** The database name that Sequent's readers derive for an election event. */
export function toBoardName(slug: string, event: ElectionEvent): string {
  const tenant = event.tenantId.replaceAll('-', '').slice(0, 17);
  return `${toBoardPrefix(slug)}${tenant}event${event.electionEventId}`
    .replaceAll('-', '')
    .toLowerCase();
}

/** A board's name and, if Hasura has told it, its election event. */
export interface PlacedBoard {
  name: string;
  election?: ElectionEvent;
}

const compact = (id: string) => id.trim().replaceAll('-', '').toLowerCase();

/** As far as it is known: a name holds 17 characters of it. */
export function tenantOf({ name, election }: PlacedBoard): string | undefined {
  return election
    ? compact(election.tenantId)
    : /^.*tenant(.{1,17})event/.exec(name)?.[1];
}

/** Each grant is `*`, a tenant's id, or that and an election event's id with a slash between. */
export function isGranted(board: PlacedBoard, grants: string[]): boolean {
  const { name, election } = board;
  const event = election
    ? compact(election.electionEventId)
    : endOf(name).slice('event'.length);
  return grants.some((grant) => {
    const [tenantId = '', eventId = event, ...more] = grant
      .split('/')
      .map(compact);
    const isTenant =
      tenantOf(board) === (election ? tenantId : tenantId.slice(0, 17));
    return (
      grant === '*' || (isTenant && eventId === event && more.length === 0)
    );
  });
}

const endOf = (board: string) => board.slice(board.lastIndexOf('event'));

/** Hasura can give a board another name than the bridge derives, with the same end. */
export const isSameElection = (board: string, other: string) =>
  endOf(board) === endOf(other);

export function isBoardOfRealm(board: string, realm: string): boolean {
  const [, tenantId = '', electionEventId = ''] = REALM.exec(realm) ?? [];
  const derived = toBoardName('', { tenantId, electionEventId });
  return (
    ID.test(tenantId) &&
    ID.test(electionEventId) &&
    isSameElection(board, derived)
  );
}

/** Returns whether the name of `board` ends with this election event's id. */
export function isBoardOfEvent(board: string, electionEventId: string) {
  return (
    ID.test(electionEventId) &&
    board.endsWith(`event${compact(electionEventId)}`)
  );
}

const UUID_AT_END = /event(\w{8})(\w{4})(\w{4})(\w{4})(\w{12})$/;

/**
 * Returns the id of the election event that `board` is named after. If its name
 * has no id, the first row decides.
 *
 * @param idsInRows The ids that its rows name. Only they show how an id that is no
 * UUID is spelled, but the rows of an imported board name the event of their source.
 */
export function findElectionEventId(
  board: string,
  idsInRows: string[] = [],
): string | undefined {
  if (!board.includes('event')) return idsInRows.find((id) => ID.test(id));
  return (
    idsInRows.find((id) => isBoardOfEvent(board, id)) ??
    UUID_AT_END.exec(board)?.slice(1).join('-')
  );
}
