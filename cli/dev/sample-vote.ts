import { toCeleryBody } from '../../core/events/sequent-input.ts';
import type { ElectionEvent } from '../../core/events/election-event.ts';
import { toSignedRow } from '../../core/statements/encode.ts';
import { toInternalInput } from '../../core/statements/internal-row.ts';
import type { SigningKey } from '../../core/statements/keys.ts';

export interface CastVote {
  /** Unix seconds. */
  time: number;
  electionId: string;
  areaId: string;
  userId: string;
  username: string;
  /** 64 bytes each. */
  pseudonymHash: Buffer;
  voteHash: Buffer;
  address: string;
  country: string;
}

const CHANNEL = 'ONLINE';
const BALLOT_ID_BYTES = 32;

/** Builds the queue message in which Sequent v10.0.0 sends `vote`, signed with `boardKey`. */
export function createVoteMessage(
  event: ElectionEvent,
  vote: CastVote,
  boardKey: SigningKey,
): string {
  const row = toSignedRow(
    {
      head: {
        event: event.electionEventId,
        kind: 'CastVote',
        timestamp: vote.time,
        event_type: 'SYSTEM',
        log_type: 'INFO',
        description: `Inserted cast vote. Voting channel: ${CHANNEL}.`,
      },
      variant: 'CastVoteWithChannel',
      writeFields: (writer) =>
        writer
          .optionalString(vote.electionId)
          .bytes(vote.pseudonymHash)
          .bytes(vote.voteHash)
          .string(`ip: ${vote.address}`)
          .string(`country: ${vote.country}`)
          .string(CHANNEL),
    },
    '2026',
    { senderName: vote.userId, senderKey: boardKey, boardKey },
    {
      user_id: vote.userId,
      username: vote.username,
      election_id: vote.electionId,
      area_id: vote.areaId,
      ballot_id: vote.voteHash.toString('hex', 0, BALLOT_ID_BYTES),
    },
  );
  return toCeleryBody(toInternalInput(event, row));
}
