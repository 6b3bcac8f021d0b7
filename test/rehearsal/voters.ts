// The made-up voters. What is wrong with each, and so the right verdict and
// cause, is written here by construction. Nothing comes from the product.

import 'reflect-metadata';
import { KeyObject, randomUUID } from 'node:crypto';
import * as x509 from '@peculiar/x509';
import { issue } from '../diagnosis/certificates/pki.ts';
import { daysFromNow } from './authorities.ts';

/** How a login ends: Keycloak's errors in order, and the right explanation. */
export const GETS_IN = { errors: [], verdict: null, cause: null };
const denied = (verdict, denyType, firstError) => ({
  errors: [firstError, 'access_denied'].filter(Boolean),
  denyType,
  verdict,
  cause: null,
});
export const refused = (cause) => ({
  ...denied('chain-not-trusted', 'access-denied'),
  cause,
});

const CERTIFICATES = {
  good: {},
  'of-another-ca': { ca: 'staff' },
  expired: { notAfter: daysFromNow(-10), outcome: refused('expired') },
  'not-yet-valid': {
    notBefore: daysFromNow(10),
    outcome: refused('not-yet-valid'),
  },
  'revoked-by-crl': {
    ca: 'citizens',
    isRevoked: true,
    outcome: refused('revoked'),
  },
  'revoked-by-ocsp': {
    ca: 'staff',
    isRevoked: true,
    outcome: refused('revoked'),
  },
  'unknown-ca': { ca: 'unknown', outcome: refused('issuer-not-found') },
  'ca-without-sub-flow': {
    ca: 'unrouted',
    outcome: denied('ca-not-routed', 'none'),
  },
  'signing-only': {
    usage: x509.KeyUsageFlags.nonRepudiation,
    outcome: refused('key-usage'),
  },
  'email-only': {
    purpose: x509.ExtendedKeyUsage.emailProtection,
    outcome: refused('extended-key-usage'),
  },
};

const ACCOUNTS = {
  unregistered: denied(
    'voter-not-registered',
    'user-not-found',
    'user_not_found',
  ),
  disabled: denied('voter-disabled', 'user-not-found', 'user_disabled'),
};

const NO_CERTIFICATE = {
  outcome: denied('no-certificate', 'cert-not-provided'),
};

/** Each kind of voter, with the certificates that they try until one gets them in. */
const KINDS = {
  unregistered: ['good', 'good'],
  disabled: ['good', 'good'],
  ...Object.fromEntries(
    Object.keys(CERTIFICATES)
      .filter((name) => name !== 'of-another-ca')
      .map((name) => [name, [name, name]]),
  ),
  'no-certificate': [null, null],
  renews: ['expired', 'of-another-ca'],
  'gives-up': ['expired'],
  // One subject, with two causes a moment apart, and then a login.
  'third-time-lucky': ['expired', 'signing-only', 'good'],
};

export const TROUBLED_KINDS = Object.keys(KINDS).filter(
  (kind) => kind !== 'good',
);

const GIVEN_NAMES = [
  'Lucía',
  'Íñigo',
  'Begoña',
  'Marta',
  'Raúl',
  'Nerea',
  'José',
];
const SURNAMES = [
  'Aranda',
  'Peña',
  'Muñoz',
  'Sáez',
  'Olmedo',
  'Ibáñez',
  'Soler',
  'Ribas',
  'Pardo',
  'Velasco',
  'Olmo',
];
const pick = (names, number) => names[Math.floor(number) % names.length];

function toPerson(number) {
  const idNumber = `${90_000_000 + number * 137}R`;
  const givenName = pick(GIVEN_NAMES, number);
  const surnames = `${pick(SURNAMES, number)} ${pick(SURNAMES, number / 11)}`;
  const commonName = `${givenName} ${surnames} - ${idNumber}`;
  const serial = `IDCES-${idNumber}`;
  return {
    ...{ idNumber, givenName, surnames, commonName },
    subject: `C=ES, 2.5.4.5=${serial}, CN=${commonName}`,
    // As the JDK prints it: reversed, and with a PrintableString's DER in hex.
    subjectDn: `CN=${commonName},2.5.4.5=#130f${Buffer.from(serial).toString('hex')},C=ES`,
  };
}

/** The voter roll, and those who are missing from it. */
export class Electorate {
  voters = [];

  constructor(cas) {
    this.cas = cas;
  }

  /** `ca` issues the certificates whose fault does not need another CA. */
  async add(kind, ca = 'citizens') {
    const person = toPerson(this.voters.length);
    const account = {
      id: randomUUID(),
      username: `voter-${this.voters.length}`,
      enabled: kind !== 'disabled',
    };
    const voter = { ...person, kind };
    if (kind !== 'unregistered') voter.account = account;
    this.voters.push(voter);
    const wallet = new Map();
    for (const name of new Set(KINDS[kind])) {
      const traits = { ca, outcome: ACCOUNTS[kind], ...CERTIFICATES[name] };
      wallet.set(
        name,
        name ? await this.issue(person, traits) : NO_CERTIFICATE,
      );
    }
    voter.tries = KINDS[kind].map((name) => wallet.get(name));
    return voter;
  }

  async issue({ subject }, traits) {
    const {
      usage = x509.KeyUsageFlags.digitalSignature,
      purpose = x509.ExtendedKeyUsage.clientAuth,
      outcome = GETS_IN,
    } = traits;
    const ca = this.cas[traits.ca] ?? traits.ca;
    const issued = await issue(subject, {
      by: ca,
      notBefore: traits.notBefore,
      notAfter: traits.notAfter,
      // Keycloak enforces a usage only where it is critical.
      extensions: [
        new x509.KeyUsagesExtension(usage, true),
        new x509.ExtendedKeyUsageExtension([purpose], true),
      ],
    });
    (traits.isRevoked ? ca.revoked : ca.good).push(issued);
    const key = KeyObject.from(issued.keys.privateKey).export({
      type: 'pkcs8',
      format: 'pem',
    });
    return { ...issued, key, ca, outcome };
  }
}
