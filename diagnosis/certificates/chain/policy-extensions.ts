import * as asn1 from '@peculiar/asn1-x509';
import { findExtension, type Certificate } from '../certificate.ts';
import {
  childAt,
  childrenOf,
  INTEGER,
  readElement,
  requireTag,
  SEQUENCE,
  toDottedOid,
  toUnsigned,
  tryParse,
  type Element,
} from '../encoding/der.ts';

const REQUIRE_EXPLICIT_POLICY = 0x80;
const INHIBIT_POLICY_MAPPING = 0x81;

export type Mapping = [issuerPolicy: string, subjectPolicy: string];

/** The numbers count certificates, and are infinite where none is given. */
export interface PolicyExtensions {
  policies: string[];
  mappings: Mapping[];
  requireExplicit: number;
  inhibitMapping: number;
  inhibitAnyPolicy: number;
}

/** Undefined when a malformed extension could hide a restriction. */
export function readPolicyExtensions(
  certificate: Certificate,
): PolicyExtensions | undefined {
  return tryParse(() => {
    const constraints = itemsOf(certificate, asn1.id_ce_policyConstraints);
    const constraint = (field: number) =>
      toCount(constraints.find(({ tag }) => tag === field));
    const inhibit = valueOf(certificate, asn1.id_ce_inhibitAnyPolicy);
    return {
      policies: policiesOf(certificate),
      mappings: itemsOf(certificate, asn1.id_ce_policyMappings).map((pair) => [
        toDottedOid(childAt(pair, 0)),
        toDottedOid(childAt(pair, 1)),
      ]),
      requireExplicit: constraint(REQUIRE_EXPLICIT_POLICY),
      inhibitMapping: constraint(INHIBIT_POLICY_MAPPING),
      inhibitAnyPolicy: toCount(inhibit && requireTag(inhibit, INTEGER)),
    };
  });
}

/** As in the JDK, a malformed list counts as none, unless it is critical. */
function policiesOf(certificate: Certificate): string[] {
  const oid = asn1.id_ce_certificatePolicies;
  try {
    return itemsOf(certificate, oid).map((policy) =>
      toDottedOid(childAt(policy, 0)),
    );
  } catch (error) {
    if (findExtension(certificate, oid)?.critical) throw error;
    return [];
  }
}

function valueOf(certificate: Certificate, oid: string): Element | undefined {
  const extension = findExtension(certificate, oid);
  return extension && readElement(extension.value);
}

function itemsOf(certificate: Certificate, oid: string): Element[] {
  const list = valueOf(certificate, oid);
  return list ? [...childrenOf(requireTag(list, SEQUENCE))] : [];
}

function toCount(element: Element | undefined): number {
  return element ? Number(toUnsigned(element.content)) : Infinity;
}
