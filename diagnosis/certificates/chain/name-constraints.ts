import { id_ce_nameConstraints } from '@peculiar/asn1-x509';
import { findExtension, type Certificate } from '../certificate.ts';
import { childAt, childrenOf, readElement } from '../encoding/der.ts';
import {
  constrainedNamesOf,
  isWithin,
  readGeneralName,
} from './general-names.ts';
import type { Budget } from './budget.ts';
import type { GeneralName } from './general-names.ts';

const PERMITTED = 0xa0;
const EXCLUDED = 0xa1;

/** Whether the name constraints of `ca` allow every name of `certificate`. */
export function allowsNamesOf(
  ca: Certificate,
  certificate: Certificate,
  budget: Budget,
): boolean {
  const extension = findExtension(ca, id_ce_nameConstraints);
  if (!extension) return true;
  budget.spend('byte', extension.value.length + certificate.der.length);

  let names, permitted: GeneralName[], excluded: GeneralName[];
  try {
    names = constrainedNamesOf(certificate);
    permitted = readSubtrees(extension.value, PERMITTED);
    excluded = readSubtrees(extension.value, EXCLUDED);
  } catch {
    // What cannot be read cannot be shown to be allowed.
    return false;
  }
  budget.spend(
    'comparison',
    names.length * (permitted.length + excluded.length),
  );

  return names.every((name) => {
    const isOfType = ({ type }: GeneralName) => type === name.type;
    const holdsName = (base: GeneralName) =>
      isOfType(base) && isWithin(name, base.value);
    const isPermitted = !permitted.some(isOfType) || permitted.some(holdsName);
    return isPermitted && !excluded.some(holdsName);
  });
}

function readSubtrees(constraints: Buffer, kind: number): GeneralName[] {
  return [...childrenOf(readElement(constraints))]
    .filter(({ tag }) => tag === kind)
    .flatMap((subtrees) => [...childrenOf(subtrees)])
    .map((subtree) => readGeneralName(childAt(subtree, 0)));
}
