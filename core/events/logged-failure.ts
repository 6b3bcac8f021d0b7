import type { FailureCause } from './causes.ts';
import type { Failure } from './failure.ts';
import type { Judgement } from './verdicts.ts';

/** A certificate as Keycloak's X.509 step spells it, which is not as the JDK does. */
export interface LoggedCertificate {
  subjectDn: string;
  issuerDn?: string;
  /** Decimal. */
  serialNumber?: string;
}

/** One failed login in Keycloak's server log. Plain data. */
export interface LoggedFailure extends Judgement {
  /**
   * Made from the failure's last line, and from no name. A reading that starts
   * in the middle of the failure so gives the id of the whole.
   */
  id: string;
  /** Unix milliseconds: the time of its first event line, or else of its error. */
  at: number;
  /** Where it starts, counted from 1. */
  line: number;
  /** Only an event line names the realm. */
  realm?: string;
  /** Keycloak's error code of the first event line. */
  error?: string;
  cause: FailureCause | null;
  /** Such as `expired on 1 January 2026`. It names no voter. */
  detail?: string;
  /** Keycloak's own words, which can name the voter. */
  message?: string;
  certificate?: LoggedCertificate;
  /** Its event lines, cause first: none, one or two. */
  events: Failure[];
}
