import {
  findUnknownCriticalExtension,
  isCa,
  maySignCertificates,
  pathLengthOf,
} from './extensions.ts';
import { allowsNamesOf } from './name-constraints.ts';
import { checkPolicies } from './policies.ts';
import { quoteSubject, toIsoSeconds, toProblem } from './problems.ts';
import { findKeyWeakness, findWeakness, isSelfIssued } from './signature.ts';
import type { Certificate } from '../certificate.ts';
import type { Budget } from './budget.ts';
import type { ChainProblem } from './problems.ts';

// The default of the JDK's PKIXBuilderParameters, which Keycloak leaves alone.
const MAX_INTERMEDIATES = 5;

export interface Path {
  leaf: Certificate;
  /** From the leaf's issuer upwards. */
  intermediates: Certificate[];
  root?: Certificate;
}

/**
 * What is wrong with a path whose signatures are known to verify. As in the
 * JDK, a root gives only its name and key: its dates and extensions are ignored.
 */
export function findPathProblems(
  path: Path,
  at: Date,
  budget: Budget,
): ChainProblem[] {
  const { leaf, intermediates, root } = path;
  for (const { der } of [leaf, ...intermediates]) {
    budget.spend('byte', der.length);
  }
  const keyWeakness = root && findKeyWeakness(root);
  return [
    ...checkCertificate(leaf, 'leaf', at),
    ...intermediates.flatMap((ca, index) => [
      ...checkCertificate(ca, 'intermediate', at),
      ...checkIssuer(ca, intermediates.slice(0, index)),
    ]),
    ...checkDepth(path),
    ...checkNames(path, budget),
    ...checkPolicies([leaf, ...intermediates].reverse()),
    ...(keyWeakness
      ? [toProblem(root, 'unsupported-algorithm', keyWeakness)]
      : []),
  ];
}

export function* checkDates(
  certificate: Certificate,
  role: 'leaf' | 'intermediate',
  at: Date,
): Generator<ChainProblem> {
  const { notBefore, notAfter } = certificate;
  if (at > notAfter) {
    const fault = `expired at ${toIsoSeconds(notAfter)}`;
    yield toProblem(certificate, `${role}-expired`, fault);
  } else if (at < notBefore) {
    const fault = `is not valid before ${toIsoSeconds(notBefore)}`;
    yield toProblem(certificate, `${role}-not-yet-valid`, fault);
  }
}

function* checkCertificate(
  certificate: Certificate,
  role: 'leaf' | 'intermediate',
  at: Date,
): Generator<ChainProblem> {
  yield* checkDates(certificate, role, at);
  const oid = findUnknownCriticalExtension(certificate);
  if (oid) {
    const fault = `has the unknown critical extension ${oid}`;
    yield toProblem(certificate, 'unknown-critical-extension', fault);
  }
  const weakness = findWeakness(certificate);
  if (weakness) yield toProblem(certificate, 'unsupported-algorithm', weakness);
}

function* checkIssuer(
  ca: Certificate,
  casBelow: Certificate[],
): Generator<ChainProblem> {
  if (!isCa(ca)) {
    yield toProblem(
      ca,
      'issuer-not-a-ca',
      'signed a certificate but is not a CA',
    );
  } else if (!maySignCertificates(ca)) {
    yield toProblem(
      ca,
      'missing-key-cert-sign',
      'lacks the key usage keyCertSign',
    );
  }
  const allowed = pathLengthOf(ca);
  const count = withoutRollovers(casBelow).length;
  if (count > allowed) {
    const fault = `allows ${allowed} CAs below it, and the path has ${count}`;
    yield toProblem(ca, 'path-length-exceeded', fault);
  }
}

function* checkDepth({ leaf, intermediates }: Path): Generator<ChainProblem> {
  const count = withoutRollovers(intermediates).length;
  if (count > MAX_INTERMEDIATES) {
    const fault = `is ${count} intermediate CAs from its root, and Java allows ${MAX_INTERMEDIATES}`;
    yield toProblem(leaf, 'path-length-exceeded', fault);
  }
}

function* checkNames(
  { leaf, intermediates }: Path,
  budget: Budget,
): Generator<ChainProblem> {
  for (const [index, ca] of intermediates.entries()) {
    const below = [leaf, ...withoutRollovers(intermediates.slice(0, index))];
    const refused = below.find((each) => !allowsNamesOf(ca, each, budget));
    if (refused) {
      const fault = `has name constraints that do not allow ${quoteSubject(refused)}`;
      yield toProblem(ca, 'name-constraint-violated', fault);
    }
  }
}

// A CA that certifies its own new key counts for neither length nor names.
function withoutRollovers(cas: Certificate[]): Certificate[] {
  return cas.filter((ca) => !isSelfIssued(ca));
}
