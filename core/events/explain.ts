import { whatWouldSettle } from '../words/outcomes.ts';
import { ENGLISH_UTC } from '../words/words.ts';
import { adviceFor, causeOfError, type FailureCause } from './causes.ts';
import type { Failure } from './failure.ts';
import { pairFailures } from './pairing.ts';
import {
  type Actor,
  judge,
  type Attempt,
  type Certainty,
  type Judgement,
  type Verdict,
} from './verdicts.ts';

/** Why a login failed, and what to do about it. */
export interface Conclusion {
  verdict: Verdict;
  certainty: Certainty;
  /** Mostly from Keycloak's server log. Null when nothing finer than the verdict is known. */
  cause: FailureCause | null;
  next_step: string;
  /** Who must take the next step. */
  next_step_by: Actor;
  /** What would make a likely verdict certain. */
  would_settle: string | null;
}

export function conclude(
  judgement: Judgement,
  cause: FailureCause | null = null,
): Conclusion {
  const { verdict, certainty } = judgement;
  const { actor, nextStep } = adviceFor(verdict, cause);
  return {
    verdict,
    certainty,
    cause,
    next_step: nextStep,
    next_step_by: actor,
    would_settle:
      certainty === 'certain' ? null : whatWouldSettle(ENGLISH_UTC, verdict),
  };
}

/** One failed login, with its verdict. `correlate` fills in every field. */
export interface Explanation extends Partial<Conclusion> {
  verdict: Verdict;
  certainty: Certainty;
  next_step: string;
  /** The ids of its events, cause first. */
  events: string[];
  /** ISO 8601. */
  time: string;
  /** Keycloak's error code of the first event. */
  error: string;
  voter_cert_subject_dn: string | null;
  ca_cert_issuer_cn: string | null;
  user_id: string | null;
  username: string | null;
}

/** Whose login it was, as far as its events say. */
export function identify([first, second]: Failure[]) {
  return {
    voter_cert_subject_dn: first?.certificate?.subjectDn ?? null,
    ca_cert_issuer_cn: first?.certificate?.issuerCn ?? null,
    user_id: first?.userId ?? second?.userId ?? null,
    username: first?.username ?? second?.username ?? null,
  };
}

export function explain(attempt: Attempt): Explanation & Conclusion {
  return {
    ...conclude(judge(attempt), causeOfError(attempt[0].error)),
    events: attempt.map(({ id }) => id),
    time: new Date(attempt[0].at).toISOString(),
    error: attempt[0].error,
    ...identify(attempt),
  };
}

export function explainFailures(
  failures: Iterable<Failure>,
  windowMs?: number,
): (Explanation & Conclusion)[] {
  return pairFailures(failures, windowMs).map(explain);
}
