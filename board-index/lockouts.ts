// Who is locked out, and which of an incident's voters have got in.
//
// Anyone can type a user name, or put another's number in a certificate. So once
// a voter has logged in, only a failure that is surely theirs locks them out again.

import type { IndexDatabase } from './database.ts';

// Rows keep whole seconds only, so within a second their order decides. A
// failure whose row is not yet written comes after those that are.
const IS_AFTER_LOGIN = `(time_ms / 1000 * 1000, coalesce(row_id, 1e18)) >
  (coalesce(@login_ms, -1e18), coalesce(@login_row, 0))`;

/** Keycloak looks for a certificate's voter only once it has accepted it. */
export const AFTER_ACCEPTANCE = `(failures.is_certain AND failures.subject_dn IS NOT NULL
  AND failures.outcome IN ('voter-not-registered', 'no-identity-in-certificate'))`;
/** A lone event with a user name may be the password form's. */
export const WAS_ACCEPTED = `(${AFTER_ACCEPTANCE}
  AND (failures.username IS NULL OR second_event IS NOT NULL))`;

// A copy of their subject and issuer fails with these causes, as does their own if its CA is deleted.
const IS_THEIR_CERTIFICATE = `
  (incident_id IS NOT NULL OR ifnull(cause, '') NOT IN ('issuer-not-found', 'path-invalid'))
  AND (own.subject_dn, own.issuer_cn) IN (SELECT subject_dn, issuer_cn
    FROM members JOIN identities ON id = identity_id
    WHERE voter_id = @voter AND login_ms IS NOT NULL)`;

const SINCE_LOGIN = `FROM failures JOIN identities own ON own.id = identity_id
  WHERE voter_id = @voter AND time_ms >= coalesce(@login_ms, -1e18) AND ${IS_AFTER_LOGIN}
  AND (@login_ms IS NULL OR own.user_id IS NOT NULL OR ${WAS_ACCEPTED} OR (${IS_THEIR_CERTIFICATE}))`;

const UPDATES = [
  'DELETE FROM lockouts WHERE voter_id = @voter',
  `INSERT INTO lockouts SELECT voter_id, failures.id, time_ms, outcome,
     coalesce(cause, ''), coalesce(failures.issuer_cn, ''),
     (SELECT count(*) ${SINCE_LOGIN}), @login_ms
   ${SINCE_LOGIN} ORDER BY time_ms DESC, failures.id DESC LIMIT 1`,
  'DELETE FROM incident_voters WHERE voter_id = @voter',
  `INSERT INTO incident_voters SELECT incident_id, voter_id, NOT max(${IS_AFTER_LOGIN}),
     max(${IS_AFTER_LOGIN}) AND @voter IN (SELECT voter_id FROM lockouts)
   FROM failures WHERE voter_id = @voter AND incident_id IS NOT NULL GROUP BY 1`,
];

export const LAST_LOGIN = `SELECT login_ms, login_row FROM members
  WHERE voter_id = ? AND login_ms IS NOT NULL
  ORDER BY login_ms DESC, login_row DESC LIMIT 1`;
const NEVER = { login_ms: null, login_row: null };

/** Works it out again for each of these voters. */
export function updateLockouts(
  database: IndexDatabase,
  voters: (number | null)[],
): void {
  const whoFailed = database
    .prepare<[string], number>(
      `SELECT DISTINCT value FROM json_each(?) WHERE ${[
        'failures',
        'lockouts',
        'incident_voters',
      ]
        .map(
          (table) => `EXISTS (SELECT 1 FROM ${table} WHERE voter_id = value)`,
        )
        .join(' OR ')}`,
    )
    .pluck()
    .all(JSON.stringify(voters));
  if (whoFailed.length === 0) return;
  const lastLogin = database.prepare<[number], object>(LAST_LOGIN);
  const updates = UPDATES.map((sql) => database.prepare(sql));
  for (const voter of whoFailed) {
    const login = lastLogin.get(voter) ?? NEVER;
    for (const update of updates) update.run({ voter, ...login });
  }
}
