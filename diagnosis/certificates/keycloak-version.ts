import { InputError } from '../../core/input/errors.ts';

/** The version that Sequent ships. */
export const DEFAULT_KEYCLOAK_VERSION = '26.6';

/** What Keycloak's X.509 step does differently from one version to the next. */
export interface VersionRules {
  checksRevocationLast: boolean;
  /** The root must be among the step's CA subject DNs. */
  listsRoots: boolean;
  /** A usage counts even if its extension is not critical. */
  enforcesEveryUsage: boolean;
  maxCrlBytes: number;
}

/** A version without its last number, such as 26.8, means its newest patch. */
export function rulesOf(version = DEFAULT_KEYCLOAK_VERSION): VersionRules {
  if (!/^\d+\.\d+(?:\.\d+(?:[.-][\w.-]+)?)?$/.test(version)) {
    throw new InputError(`"${version}" is not a version such as 26.6.1`);
  }
  const isAtLeast = (first: string) =>
    `${version}.999`.localeCompare(first, 'en', { numeric: true }) >= 0;
  return {
    checksRevocationLast: isAtLeast('26.7'),
    listsRoots: isAtLeast('26.8'),
    enforcesEveryUsage: isAtLeast('26.8.1'),
    maxCrlBytes: isAtLeast('26.8.1') ? 10_000_000 : Infinity,
  };
}
