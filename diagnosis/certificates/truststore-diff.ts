import { toIsoSeconds } from './chain/problems.ts';
import { isSignedBy } from './chain/signature.ts';
import type { Bundle, Certificate } from './certificate.ts';

const DAY_MS = 24 * 60 * 60 * 1000;

export type Store = 'bundle' | 'edge';

export interface TruststoreFinding {
  kind:
    | 'only-in-bundle'
    | 'only-in-edge'
    | 'same-name-another-key'
    | 'no-root'
    | 'expired'
    | 'not-yet-valid'
    | 'expiring-soon';
  /** The stores that hold this certificate and of which the finding is true. */
  stores: Store[];
  subjectDn: string;
  /** SHA-256 of the certificate, in hex. */
  fingerprint: string;
  notBefore: string;
  notAfter: string;
}

export interface TruststoreDiff {
  /** Whether the bundle is empty, or there is any finding but `expiring-soon`. */
  drift: boolean;
  findings: TruststoreFinding[];
}

export interface TruststoreDiffOptions {
  /** Default: now. */
  at?: Date;
  /** How near an expiry must be to be reported. Default: 30. */
  days?: number;
}

type Kind = TruststoreFinding['kind'];

/** Compares CAs by name and key, so that a renewed certificate is no drift. */
export function diffTruststores(
  bundle: Bundle,
  edgeBundle: Bundle,
  { at = new Date(), days = 30 }: TruststoreDiffOptions = {},
): TruststoreDiff {
  const byKey = new Map<string, TruststoreFinding>();
  const report = (kind: Kind | undefined, store: Store, ca: Certificate) => {
    if (!kind) return;
    const finding = byKey.get(kind + ca.fingerprint) ?? toFinding(kind, ca);
    finding.stores.push(store);
    byKey.set(kind + ca.fingerprint, finding);
  };
  for (const [store, own, other] of [
    ['bundle', bundle, edgeBundle],
    ['edge', edgeBundle, bundle],
  ] as const) {
    const identities = new Set(other.map((ca) => ca.identity));
    const names = new Set(other.map(({ subjectKey }) => subjectKey));
    for (const ca of bestOfEachCa(own, at)) {
      if (!identities.has(ca.identity)) {
        const kind: Kind = names.has(ca.subjectKey)
          ? 'same-name-another-key'
          : `only-in-${store}`;
        report(kind, store, ca);
      }
      report(judgeDates(ca, at, days), store, ca);
    }
  }
  const rooted = findRooted(bundle);
  for (const ca of bestOfEachCa(bundle, at)) {
    if (!rooted.has(ca.identity)) report('no-root', 'bundle', ca);
  }
  const findings = [...byKey.values()];
  const drift =
    bundle.length === 0 ||
    findings.some(({ kind }) => kind !== 'expiring-soon');
  return { drift, findings };
}

/** The CAs that lead to a self-signed one, which alone is a root for Keycloak. */
function findRooted(bundle: Bundle): Set<string> {
  const hasIssued = (issuer: Certificate, ca: Certificate) =>
    ca.issuerKey === issuer.subjectKey && isSignedBy(ca, issuer);
  const rooted = new Set(bundle.filter((ca) => hasIssued(ca, ca)));
  for (const issuer of rooted) {
    for (const ca of bundle) {
      if (!rooted.has(ca) && hasIssued(issuer, ca)) rooted.add(ca);
    }
  }
  return new Set(Array.from(rooted, ({ identity }) => identity));
}

// An expired certificate does no harm beside its renewal.
function bestOfEachCa(bundle: Bundle, at: Date): Iterable<Certificate> {
  const isValid = (ca: Certificate) => ca.notBefore <= at && at <= ca.notAfter;
  const worstFirst = bundle.toSorted(
    (a, b) =>
      Number(isValid(a)) - Number(isValid(b)) ||
      a.notAfter.getTime() - b.notAfter.getTime(),
  );
  return new Map(worstFirst.map((ca) => [ca.identity, ca])).values();
}

function judgeDates(ca: Certificate, at: Date, days: number): Kind | undefined {
  if (at > ca.notAfter) return 'expired';
  if (at < ca.notBefore) return 'not-yet-valid';
  const msLeft = ca.notAfter.getTime() - at.getTime();
  return msLeft <= days * DAY_MS ? 'expiring-soon' : undefined;
}

function toFinding(kind: Kind, ca: Certificate): TruststoreFinding {
  return {
    kind,
    stores: [],
    subjectDn: ca.subjectDn,
    fingerprint: ca.fingerprint,
    notBefore: toIsoSeconds(ca.notBefore),
    notAfter: toIsoSeconds(ca.notAfter),
  };
}
