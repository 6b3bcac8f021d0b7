import { messageOf } from '../../core/input/errors.ts';
import { namesOf, type Voter } from '../../board-index/voters.ts';
import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import { Refusal } from '../http/reply.ts';
import type { Visit } from '../site.ts';
import type { Action } from './actions.ts';
import type { Staff } from './sessions.ts';

// Anyone can send a certificate with a huge name.
const MAX_NAME_LENGTH = 1000;

/** `subject` is one that was shown with the voter. It may be a borrowed certificate's. */
export type Named = Voter & { subject?: string | null };

interface Access {
  action: Action;
  board?: string;
  what?: string;
  voters?: Named[];
  /** Set on a page that refreshes itself. */
  isLive?: boolean;
}

/** The record uses names, because the index's ids change when it is rebuilt. */
function toRecordedNames(voter: Named): string[] {
  const names = namesOf(voter);
  const shown = voter.subject && toReadableName(voter.subject);
  const own = names.map((name) => name.slice(0, MAX_NAME_LENGTH)).join(' / ');
  return [own, ...(shown && !names.includes(shown) ? [shown] : [])].map(
    (text) => text.slice(0, 3 * MAX_NAME_LENGTH),
  );
}

/** Reports a failed write, and then returns false. */
export async function tryRecord(
  { site, context }: Visit,
  staff: Staff | undefined,
  { action, board, what, voters, isLive }: Access,
): Promise<boolean> {
  if (!staff) return false;
  const entry = {
    ...staff,
    address: context.env.incoming.socket.remoteAddress ?? null,
    action,
    board: board ?? null,
    what: what ?? null,
    voters: [...new Set(voters?.flatMap(toRecordedNames))],
  };
  try {
    await site.record.add(entry, isLive ? context.req.url : undefined);
    return true;
  } catch (error) {
    site.report(`the access record cannot be written: ${messageOf(error)}`);
    return false;
  }
}

/** Call it before anything about a voter is sent. It throws if it cannot write the entry. */
export async function recordLookUp(
  visit: Visit,
  access: Access,
): Promise<void> {
  if (!(await tryRecord(visit, visit.staff, access))) {
    throw new Refusal(503, 'error.notRecorded');
  }
}
