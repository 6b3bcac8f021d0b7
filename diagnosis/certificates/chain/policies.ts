// Certificate policy processing: RFC 5280, section 6.1, in the graph form of
// RFC 9618. RFC 5280's tree copies a node for each of its parents, so a few CAs
// that map policies to each other make it grow exponentially. The graph has one
// node for each policy at each depth.
//
// Keycloak accepts a path under any policy, so all that matters is whether the
// graph is empty. It is empty exactly when its deepest level is, and only that
// level is kept.

import { id_ce_certificatePolicies_anyPolicy as ANY_POLICY } from '@peculiar/asn1-x509';
import { readPolicyExtensions, type Mapping } from './policy-extensions.ts';
import { toProblem, type ChainProblem } from './problems.ts';
import { isSelfIssued } from './signature.ts';
import type { Certificate } from '../certificate.ts';

/** Each valid policy at one depth, with those that satisfy it at the next. */
type Level = Map<string, string[]>;

/** `path` runs from the certificate that the root signed down to the leaf. */
export function checkPolicies(path: Certificate[]): ChainProblem[] {
  const refuse = (certificate: Certificate, fault: string) => [
    toProblem(certificate, 'policy-constraint-violated', fault),
  ];
  let level: Level = new Map([[ANY_POLICY, [ANY_POLICY]]]);
  // How many more certificates may follow before each rule takes effect.
  let untilExplicit = Infinity;
  let untilNoMapping = Infinity;
  let untilNoAnyPolicy = Infinity;
  let emptiedBy: Certificate | undefined;

  for (const [index, certificate] of path.entries()) {
    const own = readPolicyExtensions(certificate);
    if (!own) return refuse(certificate, 'has a malformed policy extension');
    const isLeaf = index === path.length - 1;
    const isRollover = !isLeaf && isSelfIssued(certificate);

    level = descend(level, own.policies, untilNoAnyPolicy > 0 || isRollover);
    if (!isLeaf) {
      if (own.mappings.flat().includes(ANY_POLICY)) {
        return refuse(certificate, 'maps a policy to or from anyPolicy');
      }
      applyMappings(level, own.mappings, untilNoMapping > 0);
    }
    if (level.size === 0) emptiedBy ??= certificate;

    const step = isRollover ? 0 : 1;
    untilExplicit = Math.min(untilExplicit - step, own.requireExplicit);
    untilNoMapping = Math.min(untilNoMapping - step, own.inhibitMapping);
    untilNoAnyPolicy = Math.min(untilNoAnyPolicy - step, own.inhibitAnyPolicy);
  }
  if (!emptiedBy || untilExplicit > 0) return [];
  return refuse(
    emptiedBy,
    'leaves the path with no policy that all its CAs allow, and the path must have one (requireExplicitPolicy)',
  );
}

function descend(above: Level, policies: string[], honoursAny: boolean): Level {
  const expected = new Set([...above.values()].flat());
  const valid = policies.filter(
    (policy) =>
      policy !== ANY_POLICY && (expected.has(policy) || above.has(ANY_POLICY)),
  );
  const inherited = honoursAny && policies.includes(ANY_POLICY) ? expected : [];
  return new Map([...valid, ...inherited].map((policy) => [policy, [policy]]));
}

function applyMappings(level: Level, mappings: Mapping[], isAllowed: boolean) {
  const mapped = mappings.filter(
    ([from]) => level.has(from) || level.has(ANY_POLICY),
  );
  for (const [from] of mapped) {
    if (isAllowed) level.set(from, []);
    else level.delete(from);
  }
  for (const [from, to] of mapped) level.get(from)?.push(to);
}
