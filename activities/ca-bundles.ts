import { setTimeout as sleep } from 'node:timers/promises';
import type { IssuerCheck } from '../diagnosis/certificates/issuer-check.ts';
import { isRealCertificate, parseBody } from '../core/events/body.ts';
import type { BoardAddress } from '../core/events/delivery.ts';
import { LOGIN } from '../core/events/keycloak-event.ts';
import { judge, type Attempt } from '../core/events/verdicts.ts';
import type { DetailOf } from '../ledger/verdicts.ts';
import type { FormattedEvent } from './format.ts';

/** Looks a CA's name up in an election event's bundles. */
export type CheckIssuer = (issuerCn: string) => IssuerCheck;

export interface CaBundlesOptions {
  /** Resolves to nothing if the event's bundles cannot be had. */
  load: (address: BoardAddress) => Promise<CheckIssuer | undefined>;
  onUntrustedLogin: (
    address: BoardAddress,
    check: IssuerCheck,
    count: number,
  ) => void;
}

// A verdict waits no longer than this for its bundle, and a row never waits.
const BUNDLE_TIMEOUT_MS = 3_000;

function untrustedIssuer(attempt: Attempt): string | undefined {
  const [{ certificate, unclassified }] = attempt;
  // A bundle's CAs are looked up by the name that Sequent's classifier gives.
  return judge(attempt).verdict === 'chain-not-trusted' && !unclassified
    ? certificate?.issuerCn
    : undefined;
}

/** What the configured CA bundles add to events. Without options, nothing. */
export class CaBundles {
  constructor(private readonly options?: CaBundlesOptions) {}

  async detailsFor(
    address: BoardAddress,
    attempts: Attempt[],
  ): Promise<DetailOf> {
    if (!this.options || !attempts.some(untrustedIssuer)) {
      return () => undefined;
    }
    const check = await Promise.race([
      this.options.load(address),
      sleep(BUNDLE_TIMEOUT_MS, undefined, { ref: false }),
    ]);
    return (attempt) => {
      const issuer = untrustedIssuer(attempt);
      return issuer === undefined ? undefined : check?.(issuer).message;
    };
  }

  /** Keycloak lets such logins through when revalidation is off. */
  watchLogins(address: BoardAddress, events: FormattedEvent[]): void {
    const { options } = this;
    if (!options) return;
    const logins = new Map<string, number>();
    for (const { draft } of events) {
      if (draft.kind !== 'event' || draft.type !== LOGIN) continue;
      const { certificate } = parseBody(draft.body);
      if (!isRealCertificate(certificate)) continue;
      const { issuerCn } = certificate;
      logins.set(issuerCn, (logins.get(issuerCn) ?? 0) + 1);
    }
    if (logins.size === 0) return;
    void options.load(address).then((check) => {
      for (const [issuer, count] of logins) {
        const result = check?.(issuer);
        if (result?.status !== 'not-in-bundle') continue;
        options.onUntrustedLogin(address, result, count);
      }
    });
  }
}
