import { withoutDuplicates } from '../read-certificates.ts';
import { dsaParametersOf, withDsaParameters } from './dsa-parameters.ts';
import { isSelfIssued, isSignedBy } from './signature.ts';
import type { Bundle, Certificate } from '../certificate.ts';
import type { Budget } from './budget.ts';

/** Finds who signed a certificate, checking each signature only once. */
export class Issuers {
  private readonly byName: Map<string, Certificate[]>;
  private readonly inBundle: Set<string>;
  private readonly dsaParameters = new Set<string>();
  private readonly verified = new Map<string, boolean>();

  constructor(
    bundle: Bundle,
    sentByClient: Bundle,
    private readonly budget: Budget,
  ) {
    this.inBundle = new Set(bundle.map(({ fingerprint }) => fingerprint));
    const authorities = withoutDuplicates([...bundle, ...sentByClient]);
    this.byName = Map.groupBy(authorities, ({ subjectKey }) => subjectKey);
    for (const ca of authorities) {
      const parameters = dsaParametersOf(ca);
      if (parameters) this.dsaParameters.add(parameters);
    }
  }

  /** The certificates that bear the name of the issuer of `certificate`. */
  namedBy(certificate: Certificate): Certificate[] {
    const named = this.byName.get(certificate.issuerKey) ?? [];
    this.budget.spend('comparison', named.length);
    return named.flatMap((ca) => this.completeKey(ca));
  }

  // A DSA key may inherit its issuer's parameters. That is not known yet, so try each.
  private completeKey(ca: Certificate): Certificate[] {
    const { dsaParameters } = this;
    if (dsaParameters.size === 0 || dsaParametersOf(ca) !== '') return [ca];
    this.budget.spend('signature', dsaParameters.size);
    return Array.from(dsaParameters, (each) => withDsaParameters(ca, each));
  }

  hasSigned(issuer: Certificate, certificate: Certificate): boolean {
    const inherited = certificate.inheritedParameters;
    if (inherited && inherited !== dsaParametersOf(issuer)) return false;
    const pair = `${certificate.fingerprint} ${issuer.identity} ${issuer.inheritedParameters}`;
    let isSigned = this.verified.get(pair);
    if (isSigned === undefined) {
      this.budget.spend('signature');
      isSigned = isSignedBy(certificate, issuer);
      this.verified.set(pair, isSigned);
    }
    return isSigned;
  }

  isSelfSigned(certificate: Certificate): boolean {
    return (
      isSelfIssued(certificate) && this.hasSigned(certificate, certificate)
    );
  }

  /** As in Keycloak, only the bundle's self-signed certificates are roots. */
  isRoot(certificate: Certificate): boolean {
    const { fingerprint } = certificate;
    return this.inBundle.has(fingerprint) && this.isSelfSigned(certificate);
  }
}
