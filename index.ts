import { classifyHeader } from './diagnosis/certificates/index.ts';
import {
  explainFailures,
  type Conclusion,
  type Explanation,
} from './core/events/explain.ts';
import { failureOfKeycloakEvent } from './core/events/failure.ts';
import {
  certificateFieldsOf,
  parseKeycloakEvent,
  type KeycloakEvent,
} from './core/events/keycloak-event.ts';

export * from './audit/index.ts';
export {
  BundleSource,
  checkIssuer,
  classifyCertificate,
  classifyHeader,
  diagnose,
  diffTruststores,
  parseBundle,
  toReadableName,
} from './diagnosis/certificates/index.ts';
export { BadMessageError } from './core/events/bad-message.ts';
export { formatBody, parseBody } from './core/events/body.ts';
export { InputError } from './core/input/errors.ts';
export { KeycloakLogReader } from './diagnosis/keycloak-log/index.ts';
export { DecodeError } from './core/statements/borsh.ts';
export { decodeMessage } from './core/statements/decode.ts';

export type {
  Bundle,
  BundleSourceOptions,
  Cause,
  Certificate,
  CertificateInput,
  ChainLink,
  Check,
  Classification,
  DiagnoseOptions,
  Diagnosis,
  IssuerCheck,
  TruststoreDiff,
  TruststoreDiffOptions,
} from './diagnosis/certificates/index.ts';
export type { CertificateFields, LoginBody } from './core/events/body.ts';
export type { FailureCause } from './core/events/causes.ts';
export type { Actor, Certainty, Verdict } from './core/events/verdicts.ts';
export type {
  LoggedCertificate,
  LoggedFailure,
  LogReaderOptions,
} from './diagnosis/keycloak-log/index.ts';
export type { DecodedMessage } from './core/statements/decode.ts';
export type { Conclusion, Explanation, KeycloakEvent };

export interface CorrelateOptions {
  /** How far apart the events of a pair may be. Default: 5,000. */
  windowMs?: number;
}

/**
 * Gives one verdict for each failed login among raw Keycloak events, which may
 * come in any order and more than once. Other events are skipped.
 *
 * @throws BadMessageError if an event lacks its id, time or type, or its time
 * is not in milliseconds.
 * @example
 * for (const { verdict, events: ids } of correlate(events)) {
 *   console.log(verdict, ids);
 * }
 */
export function correlate(
  events: Iterable<KeycloakEvent>,
  { windowMs }: CorrelateOptions = {},
): (Explanation & Conclusion)[] {
  const failures = [...events].map(parseKeycloakEvent).flatMap((event) => {
    const certificate = certificateFieldsOf(event, classifyHeader);
    return failureOfKeycloakEvent(event, certificate) ?? [];
  });
  return explainFailures(failures, windowMs);
}
