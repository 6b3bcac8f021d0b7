import { NO_CERTIFICATE } from '../core/events/body.ts';
import { readActivity, type Activity, type Tally } from './activity.ts';
import { readPosition, type IndexDatabase } from './database.ts';
import { MIN_VOTERS } from './incidents/series.ts';
import { countLockedOut, type LockedOutTotals } from './locked-out.ts';
import type { Reason } from './counts.ts';

const MAX_CAS = 12;

/** A board's logins in figures that name no voter. */
export interface Summary {
  electionEventId: string | null;
  rows: number;
  activity: Pick<Activity, 'barMs' | 'bars' | 'logins' | 'failures'>;
  voters: { gotIn: number; lockedOut: number; neverIn: number };
  /** Failed attempts that name nobody, and so are no voter's. */
  nameless: number;
  byReason: (Reason & Record<'attempts' | 'certain' | 'lockedOut', number>)[];
  /** '' stands for no certificate. The failures of other CAs are left out. */
  byCa: Tally[];
}

function readReasons(database: IndexDatabase, lockedOut: LockedOutTotals) {
  return database
    .prepare<[], Reason & Record<'attempts' | 'certain', number>>(
      `SELECT outcome, cause, count(*) AS attempts, total(is_certain) AS certain
       FROM failures GROUP BY 1, 2 ORDER BY 3 DESC, 1, 2`,
    )
    .all()
    .map((reason) => ({
      ...reason,
      lockedOut:
        lockedOut.byReason.find(
          ({ outcome, cause }) =>
            outcome === reason.outcome && cause === reason.cause,
        )?.total ?? 0,
    }));
}

/**
 * A self-signed certificate's issuer is the voter. So a CA is named only if the
 * certificates of many different subjects name it.
 */
function readCas(database: IndexDatabase): Tally[] {
  return database
    .prepare<[], Tally>(
      `SELECT coalesce(nullif(issuer_cn, '${NO_CERTIFICATE}'), '') AS name,
         count(*) AS total FROM failures GROUP BY 1
       HAVING name = '' OR name IN (SELECT issuer_cn FROM identities GROUP BY 1
         HAVING count(DISTINCT subject_dn) >= ${MIN_VOTERS})
       ORDER BY 2 DESC, 1 LIMIT ${MAX_CAS}`,
    )
    .all();
}

/** It reads whole tables, so it is for a report and not for a page. */
export function readSummary(database: IndexDatabase): Summary {
  const count = (sql: string) =>
    database.prepare<[], number>(sql).pluck().get() ?? 0;
  const lockedOut = countLockedOut(database);
  const { barMs, bars, logins, failures } = readActivity(database);
  return {
    electionEventId: readPosition(database).election_event_id,
    rows: count('SELECT count(*) FROM entries'),
    activity: { barMs, bars, logins, failures },
    voters: {
      gotIn: count(
        'SELECT count(DISTINCT voter_id) FROM members WHERE login_ms IS NOT NULL',
      ),
      lockedOut: lockedOut.total,
      neverIn: lockedOut.neverIn,
    },
    nameless: count('SELECT count(*) FROM failures WHERE voter_id IS NULL'),
    byReason: readReasons(database, lockedOut),
    byCa: readCas(database),
  };
}
