import { toCertType } from '../../diagnosis/certificates/names/cert-type.ts';
import type {
  Bundle,
  Certificate,
} from '../../diagnosis/certificates/certificate.ts';
import type { Check, Result } from '../checks/check.ts';
import {
  allSteps,
  isX509,
  readFlow,
  walk,
  type Step,
  type Walk,
} from './flow.ts';
import type { Realm } from './realm.ts';

/** What the checks of one election look at. A function rejects if its part could not be read. */
export interface Election {
  realm: () => Promise<Realm>;
  bundle: () => Promise<Bundle>;
  /** Nothing if none is set. */
  edge: () => Promise<Bundle | undefined>;
  now: Date;
  until: Date;
}

export type ElectionCheck = Omit<Check<Election>, 'reads'>;

export const fine = (detail: string): Result => ({ state: 'ok', detail });
export const fault = (detail: string, fix: string): Result => ({
  state: 'failing',
  detail,
  fix,
});

export interface LoginFlow {
  alias: string;
  steps: Step[];
  /** Nothing if only the clients could tell, and they are not known. */
  isUsed?: boolean;
}

/** The flows with an X.509 step that a browser may get: the realm's own, or a client's. */
export function findLoginFlows(realm: Realm): LoginFlow[] {
  const overrides = realm.clients?.flatMap(
    (client) =>
      (client.enabled && client.authenticationFlowBindingOverrides.browser) ||
      [],
  );
  const flows = realm.authenticationFlows
    .filter(({ topLevel }) => topLevel)
    .map(({ id = '', alias }) => ({
      alias,
      steps: readFlow(realm, alias),
      isUsed: alias === realm.browserFlow || overrides?.includes(id),
    }))
    .filter(
      ({ steps, isUsed }) => isUsed !== false && allSteps(steps).some(isX509),
    );
  return flows.some(({ isUsed }) => isUsed)
    ? flows.filter(({ isUsed }) => isUsed)
    : flows;
}

export interface Route extends Walk {
  ca: Certificate;
  certType: string;
  flow: LoginFlow;
  /** No other CA of the bundle stands under it, so it must be there for its voters. */
  isIssuing: boolean;
}

/** Where a good certificate of each CA goes, in each flow. */
export async function findRoutes({
  realm,
  bundle,
}: Election): Promise<Route[]> {
  const [flows, cas] = [findLoginFlows(await realm()), await bundle()];
  const distinct = [...new Map(cas.map((ca) => [ca.identity, ca])).values()];
  return flows.flatMap((flow) =>
    distinct.map((ca) => {
      const certType = toCertType(ca.subjectDn);
      const isIssuing = !cas.some(
        ({ issuerKey, subjectKey }) =>
          issuerKey === ca.subjectKey && subjectKey !== issuerKey,
      );
      return {
        ...walk(flow.steps, certType, true),
        ca,
        certType,
        flow,
        isIssuing,
      };
    }),
  );
}
