import { toReadableName } from '../diagnosis/certificates/readable-name.ts';
import type { FailureCause } from '../core/events/causes.ts';
import type { Tally } from './activity.ts';
import type { IndexDatabase } from './database.ts';
import { AFTER_ACCEPTANCE, WAS_ACCEPTED } from './lockouts.ts';
import {
  describeVoter,
  toNameSource,
  voterReader,
  type JudgedIdentity,
  type NameSource,
  type Voter,
} from './voters.ts';

const MAX_CAS = 20;

/** A voter must pass every filter that is given. */
export interface LockedOutFilter {
  /** Of the last attempt: a verdict, or `NO_VERDICT`. */
  outcome?: string;
  cause?: string;
  /** '' stands for no certificate. */
  ca?: string;
  /** An incident's id: its voters who have not got in since. */
  incident?: string;
}

/** A voter whose last attempt failed. Times are Unix milliseconds. */
export interface LockedOutVoter {
  voter: Voter;
  /** As `describeVoter` gives them. */
  person: ReturnType<typeof describeVoter>;
  /** The last attempt's subject, unless it reached an account. */
  name: string;
  nameSource: NameSource;
  /** The last attempt's certificate, as people read it. */
  subject: string | null;
  ca: string;
  /** From any of the voter's attempts. */
  userId: string | null;
  username: string | null;
  outcome: string;
  cause: FailureCause | null;
  isCertain: boolean;
  lastAttempt: number;
  /** The failed attempts since `lastLogin`. */
  attempts: number;
  lastLogin: number | null;
  incidents: string[];
}

export interface LockedOutTotals {
  total: number;
  /** Those of them who have never logged in. */
  neverIn: number;
  byReason: { outcome: string; cause: FailureCause | null; total: number }[];
  /** The CAs with the most voters. */
  byCa: Tally[];
}

interface Found extends JudgedIdentity {
  is_borrowed: number;
  identity_id: number;
  voter_id: number;
  time_ms: number;
  outcome: string;
  cause: FailureCause | null;
  is_certain: number;
  ca: string;
  attempts: number;
  login_ms: number | null;
}

const CONDITIONS: Record<keyof LockedOutFilter, string> = {
  outcome: 'outcome = @outcome',
  cause: 'cause = @cause',
  ca: 'ca = @ca',
  incident: `voter_id IN (SELECT voter_id FROM incident_voters
    WHERE incident_id = @incident AND is_out)`,
};

function matching(filter: LockedOutFilter): string {
  const given = Object.entries(CONDITIONS)
    .filter(([name]) => filter[name as keyof LockedOutFilter] !== undefined)
    .map(([, condition]) => condition);
  return `FROM lockouts WHERE ${given.join(' AND ') || 'true'}`;
}

export function countLockedOut(
  database: IndexDatabase,
  filter: LockedOutFilter = {},
): LockedOutTotals {
  const all = <T>(columns: string, rest = '') =>
    database
      .prepare<object, T>(`SELECT ${columns} ${matching(filter)} ${rest}`)
      .all(filter);
  const [{ total, neverIn } = { total: 0, neverIn: 0 }] = all<
    Record<'total' | 'neverIn', number>
  >('count(*) AS total, count(*) - count(login_ms) AS neverIn');
  return {
    total,
    neverIn,
    byReason: all(
      "outcome, nullif(cause, '') AS cause, count(*) AS total",
      'GROUP BY outcome, lockouts.cause ORDER BY 3 DESC, 1, 2',
    ),
    byCa: all(
      'ca AS name, count(*) AS total',
      `GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT ${MAX_CAS}`,
    ),
  };
}

/** Those who have waited longest come first. Without a limit, all of them. */
export function* listLockedOut(
  database: IndexDatabase,
  filter: LockedOutFilter = {},
  { offset = 0, limit = -1 } = {},
): Generator<LockedOutVoter> {
  const readVoter = voterReader(database);
  // Only the ids are held, so the index can move on while a list is written.
  const voters = database
    .prepare<object, number>(
      `SELECT voter_id ${matching(filter)}
       ORDER BY time_ms, outcome, cause, ca, voter_id LIMIT @limit OFFSET @offset`,
    )
    .pluck()
    .all({ ...filter, offset, limit });
  const read = database.prepare<[number], Found>(
    `SELECT lockouts.*, failures.cause, is_certain, identity_id, is_borrowed,
       i.subject_dn, i.issuer_cn, i.user_id, i.username,
       ${AFTER_ACCEPTANCE} AS after_acceptance, ${WAS_ACCEPTED} AS was_accepted
     FROM lockouts JOIN failures ON failures.id = failure_id JOIN members USING (identity_id)
     JOIN identities i ON i.id = identity_id WHERE lockouts.voter_id = ?`,
  );
  const incidentsOf = database
    .prepare<[number], string>(
      'SELECT incident_id FROM incident_voters WHERE voter_id = ? AND is_out',
    )
    .pluck();
  for (const id of voters) {
    const found = read.get(id);
    if (!found) continue;
    const voter = readVoter(found.identity_id);
    const { user_id, username } =
      voter.identities.find((each) => each.user_id) ?? found;
    const subject = found.subject_dn && toReadableName(found.subject_dn);
    const nameSource = toNameSource(found);
    const ownName =
      nameSource === 'account' || found.is_borrowed ? null : subject;
    yield {
      voter,
      person: describeVoter(voter),
      name: ownName ?? username ?? user_id ?? '',
      nameSource,
      subject,
      ca: found.ca,
      userId: user_id,
      username,
      outcome: found.outcome,
      cause: found.cause,
      isCertain: found.is_certain === 1,
      lastAttempt: found.time_ms,
      attempts: found.attempts,
      lastLogin: found.login_ms,
      incidents: incidentsOf.all(id),
    };
  }
}
