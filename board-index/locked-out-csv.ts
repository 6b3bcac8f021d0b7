import { adviceFor } from '../core/events/causes.ts';
import { toCsv, type Columns } from './csv.ts';
import type { LockedOutVoter } from './locked-out.ts';

const toTime = (ms: number | null) =>
  ms === null ? null : new Date(ms).toJSON();

const COLUMNS: Columns<LockedOutVoter> = {
  name: (voter) => voter.name,
  name_source: (voter) => voter.nameSource,
  username: (voter) => voter.username,
  user_id: (voter) => voter.userId,
  subject: (voter) => voter.subject,
  ca: (voter) => voter.ca || null,
  verdict: (voter) => voter.outcome,
  cause: (voter) => voter.cause,
  certainty: (voter) => (voter.isCertain ? 'certain' : 'likely'),
  last_attempt: (voter) => toTime(voter.lastAttempt),
  failed_attempts: (voter) => voter.attempts,
  last_login: (voter) => toTime(voter.lastLogin),
  incidents: (voter) => voter.incidents,
  next_step: (voter) => adviceFor(voter.outcome, voter.cause).nextStep,
  next_step_by: (voter) => adviceFor(voter.outcome, voter.cause).actor,
  full_name: (voter) => voter.person.name,
  id_number: (voter) => voter.person.idNumber,
};

/** A voter as `locked-out --json` prints them. */
export const toLockedOutRecord = (voter: LockedOutVoter) =>
  Object.fromEntries(
    Object.entries(COLUMNS).map(([name, read]) => [name, read(voter)]),
  );

export const toLockedOutCsv = (
  voters: Iterable<LockedOutVoter>,
  onVoter?: (voter: LockedOutVoter) => void,
) => toCsv(COLUMNS, voters, onVoter);
