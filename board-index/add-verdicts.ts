import { causeOfError } from '../core/events/causes.ts';
import { concludeWith } from '../core/events/logged-cause.ts';
import type { StoredCause } from '../ledger/causes.ts';
import type { AttemptWriter } from './attempt-writer.ts';
import { findChangedJoins, toSearchKeys } from './causes.ts';
import type { IndexDatabase } from './database.ts';
import type { CodedVerdict, IndexedFailure } from './failure.ts';

/** Adds both, and then mends every join that they make or break. */
export function addVerdictsAndCauses(
  database: IndexDatabase,
  attempts: AttemptWriter,
  verdicts: CodedVerdict[],
  causes: StoredCause[],
): void {
  if (verdicts.length + causes.length === 0) return;
  const insertCause = database.prepare(
    `INSERT INTO causes VALUES (@id, @time_ms, @log_id, @verdict, @certainty,
     @cause, @detail, @error_code, @subject_hash, @name_key, @subject_dn,
     @issuer_cn, @user_id, @username, @code_id)`,
  );
  const newCauses = causes.map((each) => ({ ...each, ...toSearchKeys(each) }));
  const added = verdicts.map((each) => ({ ...each, ...toSearchKeys(each) }));
  for (const cause of newCauses) insertCause.run(cause);
  const removed = added.flatMap((verdict) => attempts.addVerdict(verdict));

  const byId = database.prepare<[number], IndexedFailure>(
    'SELECT * FROM failures WHERE id = ?',
  );
  for (const { id, error_code } of added) {
    const failure = causeOfError(error_code) && byId.get(id);
    if (failure)
      attempts.revise(failure, concludeWith(failure, undefined), null);
  }
  const news = [...added, ...removed, ...newCauses];
  for (const [failure, cause] of findChangedJoins(database, news)) {
    attempts.revise(failure, concludeWith(failure, cause), cause?.id ?? null);
  }
}
