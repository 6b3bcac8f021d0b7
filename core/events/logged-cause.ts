// What the ledger keeps of a failure in Keycloak's log, and what that adds to a
// stored verdict. Neither record is ever edited: they are joined when read.

import { causeOfError, isFailureCause, type FailureCause } from './causes.ts';
import { conclude, type Conclusion } from './explain.ts';
import { joinLogged } from './join.ts';
import type { LoggedFailure } from './logged-failure.ts';
import { DEFAULT_WINDOW_MS } from './pairing.ts';
import { isSameVoter, toJoinRecord, type JoinRecord } from './join-record.ts';
import type { Judgement } from './verdicts.ts';

/** The columns by which a stored verdict and a stored cause are compared. */
export interface Comparable {
  time_ms: number;
  error_code: string;
  subject_dn: string | null;
  issuer_cn: string | null;
  user_id: string | null;
  username: string | null;
  /** Sequent's messages have none. */
  code_id?: string | null;
}

export interface LoggedCause extends Comparable, Judgement {
  /** The same whenever the same lines are read. */
  log_id: string;
  cause: string | null;
  detail: string | null;
}

// The log and the event of one failure are this close, unless the event waited.
const SAME_SECOND_MS = 1000;
// These hold for a certificate whenever it is tried.
const LASTING_CAUSES: (string | null)[] = [
  'expired',
  'revoked',
  'key-usage',
  'extended-key-usage',
  'certificate-policy',
] satisfies FailureCause[];

export function toLoggedCause(failure: LoggedFailure): LoggedCause {
  const {
    at,
    error = '',
    certificate,
    userId,
    username,
    codeId,
  } = toJoinRecord(failure);
  return {
    log_id: failure.id,
    code_id: codeId ?? null,
    time_ms: at,
    verdict: failure.verdict,
    certainty: failure.certainty,
    cause: failure.cause,
    detail: failure.detail ?? null,
    error_code: error,
    subject_dn: certificate?.subjectDn ?? null,
    issuer_cn: certificate?.issuerCn ?? null,
    user_id: userId ?? null,
    username: username ?? null,
  };
}

function wrapAsJoinRecord<T extends Comparable>(
  record: T,
): JoinRecord & { record: T } {
  const { subject_dn: subjectDn, issuer_cn: issuerCn } = record;
  return {
    record,
    at: record.time_ms,
    // Only a raw event has a code, and that has Keycloak's own time too.
    ownTime: record.code_id ? true : undefined,
    error: record.error_code,
    codeId: record.code_id ?? undefined,
    certificate:
      subjectDn === null
        ? undefined
        : { subjectDn, issuerCn: issuerCn ?? undefined },
    userId: record.user_id ?? undefined,
    username: record.username ?? undefined,
  };
}

/** The cause of each verdict that has one. Both lists are in the order of storing. */
export function joinStored<V extends Comparable, C extends LoggedCause>(
  verdicts: V[],
  causes: C[],
): Map<V, C> {
  const joined = joinLogged(
    verdicts.map(wrapAsJoinRecord),
    causes.map((cause) => ({
      ...wrapAsJoinRecord(cause),
      outcome: outcomeOf(cause),
    })),
  );
  return new Map(Array.from(joined, ([a, b]) => [a.record, b.record]));
}

export function outcomeOf(
  logged: Judgement & { cause: string | null; detail?: string | null },
): string {
  return [logged.verdict, logged.certainty, logged.cause, logged.detail].join();
}

/** Whether what the log says is sure to hold for this attempt. */
function surelyHolds(attempt: Comparable, logged: LoggedCause): boolean {
  const gap = Math.abs(attempt.time_ms - logged.time_ms);
  if (gap <= SAME_SECOND_MS) return true;
  return (
    isSameVoter(wrapAsJoinRecord(attempt), wrapAsJoinRecord(logged)) &&
    (gap <= DEFAULT_WINDOW_MS || LASTING_CAUSES.includes(logged.cause))
  );
}

/** The conclusion on an attempt, given the logged failure that has joined it. */
export function concludeWith(
  attempt: Comparable & Judgement & { detail: string | null },
  logged: LoggedCause | undefined,
): Conclusion & { detail: string | null } {
  const isSure =
    logged?.certainty === 'certain' && surelyHolds(attempt, logged);
  const addsNothing =
    logged?.cause === null &&
    (logged.certainty !== 'certain' ||
      (!isSure && attempt.certainty === 'certain'));
  const own = causeOfError(attempt.error_code);
  if (!logged || addsNothing || own) {
    return { ...conclude(attempt, own), detail: attempt.detail };
  }
  const { verdict, cause, detail } = logged;
  const certainty = isSure ? 'certain' : 'likely';
  return {
    // A later release may have stored a cause that this one has no advice for.
    ...conclude(
      { verdict, certainty },
      cause !== null && isFailureCause(cause) ? cause : null,
    ),
    // What the bundles suggested gives way to what Keycloak says.
    detail:
      cause === null && verdict === attempt.verdict ? attempt.detail : detail,
  };
}
