import {
  conclude,
  explain,
  identify,
  type Conclusion,
  type Explanation,
} from './explain.ts';
import type { Failure } from './failure.ts';
import type { LoggedFailure } from './logged-failure.ts';
import type { Attempt } from './verdicts.ts';

/** One failed login, as `correlate` prints it once it has read a log. */
export interface LoggedExplanation
  extends Omit<Explanation, 'error' | keyof Conclusion>, Conclusion {
  /** A failure that left no event has none. */
  error: string | null;
  detail: string | null;
  realm: string | null;
  /** As Keycloak's X.509 step spells it. */
  certificate: {
    subject_dn: string;
    issuer_dn: string | null;
    serial_number: string | null;
  } | null;
  /** Where the failure starts. */
  log: { file: string; line: number } | null;
  log_message: string | null;
}

/** A logged failure, and the name of its log. */
export interface Sourced {
  failure: LoggedFailure;
  file: string;
}

/** `own` are its events in an event file, which have ids and exact values. */
export function explainLogged(
  { failure, file }: Sourced,
  own: Failure[] = [],
): LoggedExplanation {
  const { certificate } = failure;
  const voter = identify(own.length > 0 ? own : failure.events);
  voter.voter_cert_subject_dn ??= certificate?.subjectDn ?? null;
  // A spread is several times slower, and this runs for each failure of a large log.
  return Object.assign(
    conclude(failure, failure.cause),
    {
      detail: failure.detail ?? null,
      events: own.map(({ id }) => id),
      time: new Date(own[0]?.at ?? failure.at).toISOString(),
      error: failure.error ?? own[0]?.error ?? null,
    },
    voter,
    {
      realm: failure.realm ?? own[0]?.realm ?? null,
      certificate: certificate
        ? {
            subject_dn: certificate.subjectDn,
            issuer_dn: certificate.issuerDn ?? null,
            serial_number: certificate.serialNumber ?? null,
          }
        : null,
      log: { file, line: failure.line },
      log_message: failure.message ?? null,
    },
  );
}

/** An attempt of which the logs say nothing. */
export function explainUnlogged(attempt: Attempt): LoggedExplanation {
  return {
    ...explain(attempt),
    detail: null,
    realm: attempt[0].realm ?? null,
    certificate: null,
    log: null,
    log_message: null,
  };
}
