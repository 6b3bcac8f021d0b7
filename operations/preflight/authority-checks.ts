// The CAs, their CRLs and their responders. These can go bad while nobody touches
// the realm, so the schedule repeats them. No address is taken from a voter's certificate.

import { CAUSES } from '../../core/events/causes.ts';
import { InputError, messageOf } from '../../core/input/errors.ts';
import type {
  Bundle,
  Certificate,
} from '../../diagnosis/certificates/certificate.ts';
import {
  quoteName,
  quoteSubject,
  toIsoSeconds,
} from '../../diagnosis/certificates/chain/problems.ts';
import { isSignedBy } from '../../diagnosis/certificates/chain/signature.ts';
import {
  download,
  isHttpUrl,
  locationLabel,
} from '../../diagnosis/certificates/download.ts';
import { MAX_CRL_BYTES } from '../../diagnosis/certificates/limits.ts';
import {
  parseBundle,
  withLabel,
} from '../../diagnosis/certificates/read-certificates.ts';
import { probeOcsp } from '../../diagnosis/certificates/revocation/check-ocsp.ts';
import {
  readCrls,
  type Crl,
} from '../../diagnosis/certificates/revocation/crl.ts';
import {
  diffTruststores,
  type TruststoreFinding,
} from '../../diagnosis/certificates/truststore-diff.ts';
import { unchecked, type Result } from '../checks/check.ts';
import {
  fault,
  findRoutes,
  fine,
  type Election,
  type ElectionCheck,
} from './election.ts';
import { isOn, type Config } from './realm.ts';

const FROM_CERTIFICATE =
  "Run `diagnose` with --crl or --ocsp on a voter's certificate";

function describeCa({
  kind,
  subjectDn,
  notBefore,
  notAfter,
}: TruststoreFinding): Result[] {
  const name = quoteName(subjectDn);
  const renew =
    "Import the CA's current certificate. Keycloak ignores only a root's dates, and an edge may not";
  if (kind === 'no-root') {
    return [
      fault(
        `${name} leads to no self-signed root in the bundle, so all its voters are refused`,
        'Import its root, and every CA between',
      ),
    ];
  }
  if (kind === 'not-yet-valid')
    return [fault(`${name} is not valid until ${notBefore}`, renew)];
  return kind === 'expired'
    ? [fault(`${name} is valid only until ${notAfter}`, renew)]
    : [];
}

const cas: ElectionCheck = {
  id: 'cas',
  name: 'CAs',
  fix: 'Import the CAs into the election event',
  async run({ bundle, now, until }) {
    const all = await bundle();
    if (all.length === 0)
      return [
        {
          state: 'failing',
          detail: 'the bundle is empty, so no certificate logs in',
        },
      ];
    const found = [now, until].flatMap((at) =>
      diffTruststores(all, all, { at }).findings.flatMap(describeCa),
    );
    const distinct = [
      ...new Map(found.map((each) => [each.detail, each])).values(),
    ];
    return distinct.length > 0
      ? distinct
      : [
          fine(
            `each leads to a root, and is valid until ${toIsoSeconds(until)}`,
          ),
        ];
  },
};

const edge: ElectionCheck = {
  id: 'edge',
  name: 'edge',
  fix: "Upload it to the edge's truststore",
  async run(election) {
    const store = await election.edge();
    if (!store)
      return [
        unchecked(
          "the edge's truststore is not known",
          'Set ELECTORAL_LOG_EDGE_BUNDLE, unless the edge passes every certificate on',
        ),
      ];
    const bundle = await election.bundle();
    const isValid = ({ notAfter }: Certificate) => notAfter >= election.until;
    // A CA that ends in the bundle too has its own line.
    const missing = bundle.filter(
      (ca) =>
        !store.some(
          (other) =>
            other.identity === ca.identity && (isValid(other) || !isValid(ca)),
        ),
    );
    if (missing.length === 0) return [fine('it has each CA of the bundle')];
    return missing.map(({ subjectDn }) => ({
      state: 'failing',
      detail: `the edge lacks a current ${quoteName(subjectDn)}, so it may stop its voters before they are logged`,
    }));
  },
};

/** Each CA with the settings of the X.509 step that its voters meet. */
async function withSteps(
  election: Election,
  judge: (ca: Certificate, config: Config, bundle: Bundle) => Promise<Result[]>,
): Promise<Result[]> {
  const bundle = await election.bundle();
  const routes = await findRoutes(election);
  const found = await Promise.all(
    routes.map(async ({ ca, reached: [step], isIssuing, isGuess }) => {
      if (isGuess) {
        return isIssuing
          ? [
              unchecked(
                `the step of ${quoteSubject(ca)} is not known`,
                FROM_CERTIFICATE,
              ),
            ]
          : [];
      }
      // A step that takes every CA is not meant for those that issue no voter's certificate.
      const isShared = routes.some(
        (other) => other.isIssuing && other.reached[0] === step,
      );
      return step && (isIssuing || !isShared)
        ? judge(ca, step.config, bundle)
        : [];
    }),
  );
  const results = [
    ...new Map(found.flat().map((each) => [each.detail, each])).values(),
  ];
  return results.length > 0 ? results : [fine('none is configured')];
}

function judgeCrl(
  crl: Crl,
  name: string,
  config: Config,
  bundle: Bundle,
  { now, until }: Election,
): Result {
  if (
    !bundle.some((ca) => ca.subjectKey === crl.issuerKey && isSignedBy(crl, ca))
  ) {
    return fault(
      `${name} is not signed by a CA of the bundle, so each voter who is checked against it is refused`,
      CAUSES['crl-not-loadable'].nextStep,
    );
  }
  const { nextUpdate } = crl;
  const since = nextUpdate?.getTime();
  if (!nextUpdate || nextUpdate >= until)
    return {
      ...fine(
        `${name} is current${nextUpdate ? ` until ${toIsoSeconds(nextUpdate)}` : ''}`,
      ),
      since,
    };
  const refuses = isOn(config['x509-cert-auth-crl-abort-if-non-updated']);
  const effect = refuses
    ? 'each voter who is checked against it is refused'
    : 'a newly revoked certificate logs in';
  const time = toIsoSeconds(nextUpdate);
  const result =
    nextUpdate < now
      ? fault(
          `${name} ran out at ${time}, so ${effect}`,
          CAUSES['crl-out-of-date'].nextStep,
        )
      : fault(
          `${name} runs out at ${time}. Unless it is renewed by then, ${effect}`,
          'See that its CA publishes the next one in time',
        );
  return { ...result, since };
}

const crls: ElectionCheck = {
  id: 'crls',
  name: 'CRLs',
  fix: CAUSES['crl-not-loadable'].nextStep,
  run(election) {
    const loaded = new Map<string, Promise<Crl[]>>();
    const load = async (url: string, ca: Certificate) => {
      const bytes = await download(url, { maxBytes: MAX_CRL_BYTES });
      return withLabel(locationLabel(url), () => readCrls(bytes, ca));
    };
    return withSteps(election, async (ca, config, bundle) => {
      if (!isOn(config['x509-cert-auth.crl-checking-enabled'])) return [];
      const owner = quoteSubject(ca);
      if (isOn(config['x509-cert-auth.crldp-checking-enabled'])) {
        return [
          unchecked(
            `the CRL of ${owner} is named by each voter's certificate`,
            FROM_CERTIFICATE,
          ),
        ];
      }
      const results: Result[] = [];
      const all: Crl[] = [];
      for (const location of (
        config['x509-cert-auth.crl-relative-path'] ?? ''
      ).split('##')) {
        if (!location)
          results.push({
            state: 'failing',
            detail: `the step of ${owner} checks a CRL and names none, so all its voters are refused`,
          });
        else if (!isHttpUrl(location))
          results.push(
            unchecked(
              `a CRL of ${owner} is a file of Keycloak's, or in LDAP`,
              FROM_CERTIFICATE,
            ),
          );
        else {
          if (!loaded.has(location)) loaded.set(location, load(location, ca));
          try {
            const found = (await loaded.get(location)) ?? [];
            all.push(...found);
            const nameOf = ({ issuerDn }: Crl) =>
              `the CRL of ${quoteName(issuerDn)} at ${locationLabel(location)}`;
            results.push(
              ...found.map((crl) =>
                judgeCrl(crl, nameOf(crl), config, bundle, election),
              ),
            );
          } catch (error) {
            if (!(error instanceof InputError)) throw error;
            results.push({
              state: 'failing',
              detail: `${error.message}. If Keycloak meets the same, it refuses each voter of ${owner}`,
            });
          }
        }
      }
      if (
        results.length === all.length &&
        !all.some(({ issuerKey }) => issuerKey === ca.subjectKey)
      ) {
        results.push(
          fault(
            `no CRL in the step of ${owner} is that CA's own, so its revoked certificates are not found`,
            "Add that CA's CRL to the step",
          ),
        );
      }
      return results;
    });
  },
};

const responders: ElectionCheck = {
  id: 'ocsp',
  name: 'OCSP',
  fix: CAUSES['ocsp-unreachable'].nextStep,
  run: (election) =>
    withSteps(election, async (ca, config) => {
      if (!isOn(config['x509-cert-auth.ocsp-checking-enabled'])) return [];
      const url = config['x509-cert-auth.ocsp-responder-uri']?.trim();
      if (!url)
        return [
          unchecked(
            `the responder of ${quoteSubject(ca)} is named by each voter's certificate`,
            FROM_CERTIFICATE,
          ),
        ];
      const name = `the responder of ${quoteSubject(ca)} at ${locationLabel(url)}`;
      try {
        await probeOcsp(
          ca,
          url,
          parseBundle(
            config['x509-cert-auth.ocsp-responder-certificate'] ?? '',
            "the responder's certificate",
          ),
        );
        return [fine(`${name} answers, with a good signature`)];
      } catch (error) {
        const problem = messageOf(error);
        // RFC 5019 has a responder say this of a serial number that it does not know.
        if (problem.includes('"unauthorized"'))
          return [
            unchecked(
              `${name} answers, but not about a made-up certificate`,
              FROM_CERTIFICATE,
            ),
          ];
        const effect = isOn(config['x509-cert-auth.ocsp-fail-open'])
          ? 'lets revoked certificates in'
          : 'refuses each of its voters';
        return [
          {
            state: 'failing',
            detail: `${name} gave no usable answer: ${problem}. If Keycloak meets the same, it ${effect}`,
          },
        ];
      }
    }),
};

export const AUTHORITY_CHECKS = [cas, edge, crls, responders];
