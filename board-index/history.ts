import type { Conclusion } from '../core/events/explain.ts';
import { concludeWith } from '../core/events/logged-cause.ts';
import type { StoredCause } from '../ledger/causes.ts';
import { NO_VERDICT } from './counts.ts';
import type { IndexDatabase } from './database.ts';
import type { IndexedFailure } from './failure.ts';
import { AFTER_ACCEPTANCE, LAST_LOGIN, WAS_ACCEPTED } from './lockouts.ts';
import {
  toNameSource,
  type JudgedIdentity,
  type NameSource,
  type Voter,
} from './voters.ts';

export const MAX_ATTEMPTS = 100;

interface Found extends JudgedIdentity {
  time_ms: number;
  identity_id: number;
  /** The browser sent another person's certificate. */
  is_borrowed: number;
  /** A verdict, `LOGGED_IN` or `NO_VERDICT`. */
  outcome: string;
  verdict_id: number | null;
  cause_id: number | null;
  error: string | null;
  row_id: number | null;
  second_event: string | null;
  incident_id: string | null;
}

export interface VoterAttempt extends Found {
  nameSource: NameSource;
  /** For a verdict: what it and Keycloak's log say together. */
  conclusion?: Conclusion & { detail: string | null };
  /** Empty while a verdict's events wait to be written. */
  rows: { row_id: number; workflow_id: string | null; is_recovered: number }[];
}

// Rows keep whole seconds only, so within a second their order decides.
const newestAttempts = (verdicts: string, rows: string) => `
  SELECT attempt.*, subject_dn, issuer_cn, user_id, username, is_borrowed FROM (
    SELECT time_ms, identity_id, outcome, id AS verdict_id, cause_id,
      error_code AS error, row_id, second_event, incident_id,
      ${AFTER_ACCEPTANCE} AS after_acceptance, ${WAS_ACCEPTED} AS was_accepted
    FROM failures WHERE ${verdicts} AND first_event IS NOT NULL
    UNION ALL
    SELECT time_ms, identity_id, coalesce(outcome, '${NO_VERDICT}'),
      NULL, NULL, error, row_id, NULL, NULL, NULL, NULL
    FROM entries WHERE ${rows} AND (failed_event IS NULL OR outcome IS NULL)
  ) attempt JOIN members USING (identity_id) JOIN identities ON id = identity_id
  ORDER BY time_ms / 1000 DESC, row_id DESC NULLS FIRST LIMIT @limit`;

const OF_VOTER = newestAttempts(
  'voter_id = @id',
  'identity_id IN (SELECT identity_id FROM members WHERE voter_id = @id)',
);
// A failure of Windmill's has minus the id of its row.
const ONE = newestAttempts('id = @id', 'row_id = -@id');

function readAttempts(
  database: IndexDatabase,
  sql: string,
  id: number,
  limit: number,
): VoterAttempt[] {
  const rowsOf = database.prepare<Found, VoterAttempt['rows'][number]>(
    `SELECT row_id, workflow_id, is_recovered FROM entries WHERE row_id = @row_id
     OR failed_event = @second_event ORDER BY row_id`,
  );
  const verdictById = database.prepare<[number | null], IndexedFailure>(
    'SELECT * FROM failures WHERE id = ?',
  );
  const causeById = database.prepare<[number | null], StoredCause>(
    'SELECT * FROM causes WHERE id = ?',
  );
  const toAttempt = (found: Found): VoterAttempt => {
    const verdict = verdictById.get(found.verdict_id);
    const conclusion =
      verdict && concludeWith(verdict, causeById.get(found.cause_id));
    const nameSource = toNameSource(found);
    return { ...found, nameSource, conclusion, rows: rowsOf.all(found) };
  };
  return database.prepare<object, Found>(sql).all({ id, limit }).map(toAttempt);
}

/** The voter's latest attempts, newest first. */
export function readHistory(
  database: IndexDatabase,
  voter: Voter,
  limit: number,
): VoterAttempt[] {
  return readAttempts(database, OF_VOTER, voter.id, limit);
}

/** The attempt that says how the voter stands now: the one that locks them out, or else their last login. */
export function readStanding(
  database: IndexDatabase,
  voter: Voter,
): VoterAttempt | undefined {
  const failure = database
    .prepare<[number], number>(
      'SELECT failure_id FROM lockouts WHERE voter_id = ?',
    )
    .pluck()
    .get(voter.id);
  const login = database
    .prepare<[number], { login_row: number }>(LAST_LOGIN)
    .get(voter.id);
  const id = failure ?? (login && -login.login_row);
  // With neither, their first failure still awaits its verdict.
  return (
    id ? readAttempts(database, ONE, id, 1) : readHistory(database, voter, 1)
  )[0];
}
