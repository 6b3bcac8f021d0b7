import { childAt, childrenOf, toDottedOid } from '../encoding/der.ts';
import { toText } from './string-types.ts';
import type { Element } from '../encoding/der.ts';

export interface Attribute {
  oid: string;
  value: Element;
}

/** A distinguished name: its RDNs, and their parts, in encoded order. */
export type Name = Attribute[][];

export const COMMON_NAME = '2.5.4.3';
export const EMAIL_ADDRESS = '1.2.840.113549.1.9.1';

export function readName(name: Element): Name {
  return Array.from(childrenOf(name), (rdn) =>
    Array.from(childrenOf(rdn), (attribute) => ({
      oid: toDottedOid(childAt(attribute, 0)),
      value: childAt(attribute, 1),
    })),
  );
}

/** The text of each attribute of one type, in encoded order. */
export function valuesOf(name: Name, oid: string): string[] {
  return name
    .flat()
    .filter((attribute) => attribute.oid === oid)
    .flatMap(({ value }) => toText(value) ?? []);
}
