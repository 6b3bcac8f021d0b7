import { HOUR_MS } from './counts.ts';

// What joins a cause to its verdict, beside their times.
const COMPARED = `error_code TEXT, subject_hash INTEGER, name_key TEXT,
  subject_dn TEXT, issuer_cn TEXT, user_id TEXT, username TEXT, code_id TEXT`;

const TABLES = {
  position: `(generation TEXT, row_id INTEGER, row_mark TEXT,
    verdict_id INTEGER, verdict_mark TEXT, cause_id INTEGER, cause_mark TEXT,
    election_event_id TEXT)`,
  identities: `(id INTEGER PRIMARY KEY, hash INTEGER, subject_dn TEXT,
    issuer_cn TEXT, user_id TEXT, username TEXT)`,
  // Whose each identity is, and its latest login. See members.ts for both tables.
  members: `(identity_id INTEGER PRIMARY KEY, voter_id INTEGER, key TEXT,
    certificate_key TEXT, is_borrowed INTEGER, login_ms INTEGER, login_row INTEGER)`,
  voter_keys: `(key TEXT PRIMARY KEY, voter_id INTEGER, owner TEXT, evidence INTEGER,
    number TEXT, number_key TEXT, country TEXT) WITHOUT ROWID`,
  // Every row of the log. `outcome` is null unless the row is a login, or a
  // failure that has its verdict. `ca` is '' without a certificate.
  entries: `(row_id INTEGER PRIMARY KEY, time_ms INTEGER, type TEXT,
    identity_id INTEGER, ca TEXT, outcome TEXT, cause TEXT, error TEXT,
    failed_event TEXT, workflow_id TEXT, is_recovered INTEGER)`,
  // Every failed attempt: a verdict under its own id, or a row of Windmill's
  // under minus its id. From `outcome` on, Keycloak's log has been joined in.
  failures: `(id INTEGER PRIMARY KEY, time_ms INTEGER, row_id INTEGER,
    identity_id INTEGER, voter_id INTEGER, verdict TEXT, certainty TEXT,
    detail TEXT, first_event TEXT, second_event TEXT, ${COMPARED},
    outcome TEXT, is_certain INTEGER, cause TEXT, cause_id INTEGER,
    incident_id TEXT, incident_step INTEGER)`,
  causes: `(id INTEGER PRIMARY KEY, time_ms INTEGER, log_id TEXT, verdict TEXT,
    certainty TEXT, cause TEXT, detail TEXT, ${COMPARED})`,
  counts: `(width_ms INTEGER, start_ms INTEGER, outcome TEXT, cause TEXT,
    issuer_cn TEXT, total INTEGER,
    PRIMARY KEY (width_ms, start_ms, outcome, cause, issuer_cn)) WITHOUT ROWID`,
  // The entries of each hour, under the same names. Only a shared index fills it.
  entry_counts: `(time_ms INTEGER, type TEXT, outcome TEXT, cause TEXT, ca TEXT,
    error TEXT, total INTEGER)`,
  // The voters whose last attempt failed, each with that attempt.
  lockouts: `(voter_id INTEGER PRIMARY KEY, failure_id INTEGER, time_ms INTEGER,
    outcome TEXT, cause TEXT, ca TEXT, attempts INTEGER, login_ms INTEGER)`,
  // See search-texts.ts.
  search_texts: `(after_row INTEGER PRIMARY KEY, last_row INTEGER,
    first_time INTEGER, last_time INTEGER, checksum INTEGER, lines BLOB)`,
  // What Sequent logged about voting periods and CAs, as JSON.
  notices: '(row_id INTEGER PRIMARY KEY, notice TEXT)',
  // The detector's state after each step, and what each step found.
  steps: '(step INTEGER PRIMARY KEY, until_ms INTEGER, state TEXT)',
  ended_incidents: '(id TEXT PRIMARY KEY, step INTEGER, incident TEXT)',
  // Follows from the failures that each incident owns.
  incident_voters: `(incident_id TEXT, voter_id INTEGER, got_in INTEGER,
    is_out INTEGER, PRIMARY KEY (incident_id, voter_id)) WITHOUT ROWID`,
};

const present = (table: string, column: string, more = '') =>
  `${table} (${column}${more}) WHERE ${column} IS NOT NULL`;

const INDEXES = {
  identities_hash: 'identities (hash)',
  members_voter: 'members (voter_id, login_ms)',
  entries_identity: present('entries', 'identity_id', ', outcome, time_ms'),
  entries_event: present('entries', 'failed_event'),
  entries_time: 'entries (time_ms, row_id, type, outcome, cause, ca)',
  entries_unjudged:
    'entries (time_ms) WHERE failed_event IS NOT NULL AND outcome IS NULL',
  failures_identity: present('failures', 'identity_id'),
  failures_voter: present('failures', 'voter_id', ', time_ms'),
  failures_time: 'failures (time_ms, outcome, cause, issuer_cn)',
  failures_step: present('failures', 'incident_step'),
  failures_row: present('failures', 'row_id'),
  failures_first: present('failures', 'first_event'),
  failures_second: present('failures', 'second_event'),
  failures_subject:
    'failures (subject_hash, user_id, error_code, time_ms, name_key, code_id)',
  failures_joined: `failures (user_id, error_code, time_ms, subject_hash)
    WHERE cause_id IS NOT NULL`,
  causes_subject:
    'causes (subject_hash, user_id, error_code, time_ms, code_id)',
  causes_account: 'causes (user_id, error_code, time_ms, name_key, code_id)',
  lockouts_time: 'lockouts (time_ms, outcome, cause, ca)',
  lockouts_reason: 'lockouts (outcome, cause, ca)',
  lockouts_ca: 'lockouts (ca, outcome, cause)',
  incident_voters_voter: 'incident_voters (voter_id)',
};

// The generation tells this index's ids from those of an earlier one.
export const CREATE_TABLES = [
  ...Object.entries(TABLES).map(
    ([name, columns]) => `CREATE TABLE ${name} ${columns}`,
  ),
  ...Object.entries(INDEXES).map(
    ([name, columns]) => `CREATE INDEX ${name} ON ${columns}`,
  ),
  `CREATE UNIQUE INDEX entry_counts_key ON entry_counts (time_ms, type, ca,
    ifnull(outcome, ''), ifnull(cause, ''), ifnull(error, ''))`,
  "CREATE VIRTUAL TABLE names USING fts5(words, content='', detail=none, columnsize=0, tokenize=ascii)",
  "INSERT INTO position VALUES (lower(hex(randomblob(6))), 0, '', 0, '', 0, '', NULL)",
].join('; ');

const count = (entry: string, change: number) =>
  `INSERT INTO entry_counts VALUES (${entry}.time_ms / ${HOUR_MS} * ${HOUR_MS},
     ${entry}.type, ${entry}.outcome, ${entry}.cause, ${entry}.ca, ${entry}.error, ${change})
   ON CONFLICT DO UPDATE SET total = total + excluded.total;`;

export const COUNT_ENTRIES = `
  CREATE TRIGGER entry_added AFTER INSERT ON entries BEGIN ${count('new', 1)} END;
  CREATE TRIGGER entry_changed AFTER UPDATE ON entries
  BEGIN ${count('old', -1)} ${count('new', 1)} END`;
