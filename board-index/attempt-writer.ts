// Writes one slice's attempts, and keeps all that follows from them in step: the
// counts, the outcome beside each row, who is locked out, and how far back
// incidents must be looked for again. Attempts may come in any order.

import type { Conclusion } from '../core/events/explain.ts';
import { Counter, LOGGED_IN, NO_VERDICT } from './counts.ts';
import type { IndexDatabase } from './database.ts';
import type { CodedVerdict, IndexedFailure, SearchKeys } from './failure.ts';
import { rewindIncidents } from './incidents/steps.ts';
import { updateLockouts } from './lockouts.ts';
import { memberRegister, type Person, type Place } from './members.ts';
import { VoterKeys } from './voter-keys.ts';

const SQL = {
  addUnjudged: `INSERT INTO failures (id, row_id, time_ms, identity_id, voter_id,
    issuer_cn, outcome, is_certain) VALUES (-@row_id, @row_id, @time_ms,
    @identity_id, @voter_id, @issuer_cn, @outcome, 0)`,
  addVerdict: `INSERT INTO failures VALUES (@id, @time_ms, NULL, @identity_id,
    @voter_id, @verdict, @certainty, @detail, @first_event, @second_event,
    @error_code, @subject_hash, @name_key, @subject_dn, @issuer_cn, @user_id,
    @username, @code_id, @verdict, @certainty = 'certain', NULL, NULL,
    NULL, NULL) RETURNING *`,
  removeLone: `DELETE FROM failures WHERE second_event IS NULL
    AND first_event IN (@first_event, @second_event) RETURNING *`,
  ofEvent:
    'SELECT * FROM failures WHERE first_event = @id OR second_event = @id',
  revise: `UPDATE failures SET outcome = @verdict, cause = @cause,
    is_certain = @certainty = 'certain', cause_id = @causeId
    WHERE id = @id RETURNING *`,
  markRows: `UPDATE entries SET outcome = @outcome, cause = @cause
    WHERE failed_event IN (@first_event, @second_event) RETURNING time_ms`,
  findRow: `UPDATE failures SET row_id = (SELECT row_id FROM entries
    WHERE failed_event = @first_event) WHERE id = @id AND row_id IS NULL`,
};

const NOBODY = { identity_id: null, voter_id: null };

export class AttemptWriter {
  readonly identify;
  private readonly counter = new Counter();
  private readonly keys;
  private readonly sql;
  private readonly voters = new Set<number>();
  private earliest = Infinity;

  constructor(private readonly database: IndexDatabase) {
    this.keys = new VoterKeys(database);
    this.identify = memberRegister(database, this.keys, (id) =>
      this.voters.add(id),
    );
    const prepare = (sql: string) =>
      database.prepare<object, IndexedFailure>(sql);
    this.sql = Object.fromEntries(
      Object.entries(SQL).map(([name, sql]) => [name, prepare(sql)]),
    ) as Record<keyof typeof SQL, ReturnType<typeof prepare>>;
  }

  /** Notes that something has changed at this time, and for this voter. */
  touch(time: number, voter: number | null = null): void {
    this.earliest = Math.min(this.earliest, time);
    if (voter !== null) this.voters.add(voter);
  }

  addLogin({ time_ms }: Place, person?: Person): void {
    this.counter.add({
      time_ms,
      outcome: LOGGED_IN,
      cause: null,
      issuer_cn: null,
    });
    this.touch(time_ms, person?.voter_id);
  }

  /** A failure that Windmill wrote. */
  addUnjudged(
    place: Place,
    person: Person | undefined,
    issuer_cn: string | null,
  ): void {
    const failure = { ...place, issuer_cn, outcome: NO_VERDICT, cause: null };
    this.sql.addUnjudged.run({ ...failure, ...(person ?? NOBODY) });
    this.counter.add(failure);
    this.touch(place.time_ms, person?.voter_id);
  }

  /** Returns the lone verdicts that it replaces, if it is a pair. */
  addVerdict(verdict: CodedVerdict & SearchKeys): IndexedFailure[] {
    const person = this.identify(verdict) ?? NOBODY;
    const replaced =
      verdict.second_event === null ? [] : this.sql.removeLone.all(verdict);
    for (const lone of replaced) {
      this.counter.add(lone, -1);
      this.touch(lone.time_ms, lone.voter_id);
    }
    for (const added of this.sql.addVerdict.all({ ...verdict, ...person })) {
      this.counter.add(added);
      this.spread(added);
    }
    return replaced;
  }

  /** For a failed event's row, whose verdict may have come before it. */
  attachRow(id: string): void {
    for (const failure of this.sql.ofEvent.all({ id })) this.spread(failure);
  }

  revise(old: IndexedFailure, to: Conclusion, causeId: number | null): void {
    this.counter.add(old, -1);
    for (const revised of this.sql.revise.all({ ...to, id: old.id, causeId })) {
      this.counter.add(revised);
      this.spread(revised);
    }
  }

  finish(): void {
    this.keys.save();
    this.counter.store(this.database);
    const released = rewindIncidents(this.database, this.earliest);
    updateLockouts(this.database, [...this.voters, ...released]);
  }

  private spread(failure: IndexedFailure): void {
    for (const row of this.sql.markRows.all(failure)) this.touch(row.time_ms);
    this.sql.findRow.run(failure);
    this.touch(failure.time_ms, failure.voter_id);
  }
}
