// Keeps the index's verdicts joined to Keycloak's causes, by core/events/join.ts.
// Either can come first, and a new record can move its neighbours' joins. So the
// records of one voter and error are joined again, as far as they are near the news.

import { joinStored, type Comparable } from '../core/events/logged-cause.ts';
import { SLOW_PAGE_MS } from '../core/events/pairing.ts';
import { toMatchKey } from '../core/events/join-record.ts';
import type { StoredCause } from '../ledger/causes.ts';
import type { IndexDatabase } from './database.ts';
import type { IndexedFailure, SearchKeys } from './failure.ts';
import { toHash } from './identities.ts';

type Searchable = Comparable & SearchKeys;
type Span = { since: number; until: number };
type Group = Pick<Searchable, 'error_code' | 'user_id' | 'subject_hash'> & Span;

const NO_SUBJECT = 0;
// So many records on each side, which keeps a flood from being read again and again.
const NEIGHBOURS = 200;

export function toSearchKeys({ subject_dn, username }: Comparable): SearchKeys {
  return {
    subject_hash: toHash(subject_dn && toMatchKey(subject_dn)) ?? NO_SUBJECT,
    name_key: username === null ? null : toMatchKey(username),
  };
}

function toGroups(news: Searchable[]): Iterable<Group> {
  const groups = new Map<string, Group>();
  for (const { error_code, user_id, time_ms, ...record } of news) {
    // A verdict without a subject can take the cause of any.
    for (const subject_hash of [record.subject_hash, NO_SUBJECT]) {
      const key = JSON.stringify([error_code, user_id, subject_hash]);
      const { since = time_ms, until = time_ms } = groups.get(key) ?? {};
      groups.set(key, {
        error_code,
        user_id,
        subject_hash,
        since: Math.min(since, time_ms),
        until: Math.max(until, time_ms),
      });
    }
  }
  return groups.values();
}

const ACCOUNT = 'error_code = @error_code AND user_id IS @user_id';
const SUBJECT = `${ACCOUNT} AND subject_hash = @subject_hash`;
const IN_SPAN = `time_ms BETWEEN @since - ${SLOW_PAGE_MS} AND @until + ${SLOW_PAGE_MS}`;

function prepareSearches(database: IndexDatabase, causesWhere: string) {
  const causes = `causes WHERE ${causesWhere}`;
  const failures = `failures WHERE ${SUBJECT}`;
  const before = (table: string) => `coalesce((SELECT time_ms FROM ${table}
    AND time_ms < @since ORDER BY time_ms DESC LIMIT 1 OFFSET ${NEIGHBOURS}), 0)`;
  const after = (table: string) => `coalesce((SELECT time_ms FROM ${table}
    AND time_ms > @until ORDER BY time_ms LIMIT 1 OFFSET ${NEIGHBOURS}), 9e15)`;
  return {
    /** Gives no row where there is nothing to join. */
    widen: database.prepare<Group, Span>(
      `SELECT max(${before(causes)}, ${before(failures)}) AS since,
       min(${after(causes)}, ${after(failures)}) AS until
       WHERE EXISTS (SELECT 1 FROM ${causes}) AND EXISTS (SELECT 1 FROM ${failures})`,
    ),
    causes: database.prepare<Group, StoredCause>(
      `SELECT * FROM ${causes} AND ${IN_SPAN} ORDER BY time_ms, id`,
    ),
    verdicts: database.prepare<Group, IndexedFailure>(
      `SELECT * FROM failures WHERE ${ACCOUNT} AND ${IN_SPAN} AND subject_hash IN
       (SELECT @subject_hash UNION SELECT subject_hash FROM ${causes} AND ${IN_SPAN})
       ORDER BY time_ms, id`,
    ),
  };
}

/** The verdicts whose cause these added or removed records change, each with its new one. */
export function* findChangedJoins(
  database: IndexDatabase,
  news: Searchable[],
): Generator<[IndexedFailure, StoredCause | undefined]> {
  const ofSubject = prepareSearches(database, SUBJECT);
  const ofAccount = prepareSearches(database, ACCOUNT);
  for (const group of toGroups(news)) {
    const find = group.subject_hash === NO_SUBJECT ? ofAccount : ofSubject;
    const span = find.widen.get(group);
    if (!span) continue;
    // Those at the span's ends need their own neighbours.
    const context = { ...group, ...find.widen.get({ ...group, ...span }) };
    const verdicts = find.verdicts.all(context);
    const joined = joinStored(verdicts, find.causes.all(context));
    for (const verdict of verdicts) {
      const { subject_hash, time_ms, cause_id } = verdict;
      const cause = joined.get(verdict);
      const isInSpan = span.since <= time_ms && time_ms <= span.until;
      const isChanged = cause_id !== (cause?.id ?? null);
      if (subject_hash === group.subject_hash && isInSpan && isChanged)
        yield [verdict, cause];
    }
  }
}

// A failure and its line may reach the index this far apart.
const JOIN_PATIENCE_MS = 30_000;
const SAMPLE = { size: 10, least: 5, withinMs: 3600_000, withinIds: 10_000 };

/** Says so if most of the newest failures with a certificate have no line of Keycloak's log. */
export function describeUnjoined(database: IndexDatabase, now: number) {
  const joined = database
    .prepare<number[], number>(
      `SELECT cause_id IS NOT NULL FROM failures NOT INDEXED
       WHERE id > max(0, (SELECT max(id) FROM failures) - ${SAMPLE.withinIds})
       AND subject_dn IS NOT NULL AND time_ms BETWEEN ? AND ?
       ORDER BY id DESC LIMIT ${SAMPLE.size}`,
    )
    .pluck()
    .all(now - SAMPLE.withinMs, now - JOIN_PATIENCE_MS);
  const { length } = joined.filter((isJoined) => !isJoined);
  return length >= SAMPLE.least
    ? `${length} of the last ${joined.length} failed logins match no line of Keycloak's log`
    : undefined;
}
