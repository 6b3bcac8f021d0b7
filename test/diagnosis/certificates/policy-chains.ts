import 'reflect-metadata';
import * as asn1 from '@peculiar/asn1-x509';
import { line } from './generated-chains.ts';
import { extension, extensionOf, policies } from './pki.ts';

export const ANY = '2.5.29.32.0';
const [A, B, C] = ['2.999.1', '2.999.2', '2.999.3'];
const REFUSED = 'policy-constraint-violated';

const count = (tag, value) => (value === undefined ? [] : [tag, 1, value]);

/** The options of `issue` for a certificate with these policy extensions. */
export function under(list, rules = {}) {
  const { explicit, noMapping, noAny, maps = [], name } = rules;
  const fields = [...count(0x80, explicit), ...count(0x81, noMapping)];
  const mappings = maps.map(
    ([issuerDomainPolicy, subjectDomainPolicy]) =>
      new asn1.PolicyMapping({ issuerDomainPolicy, subjectDomainPolicy }),
  );
  const constraints = Uint8Array.of(0x30, fields.length, ...fields);
  const extensions = [
    list.length > 0 && policies(...list),
    maps.length > 0 &&
      extensionOf(asn1.id_ce_policyMappings, new asn1.PolicyMappings(mappings)),
    fields.length > 0 &&
      extension(asn1.id_ce_policyConstraints, true, constraints),
    noAny !== undefined &&
      extension(asn1.id_ce_inhibitAnyPolicy, true, Uint8Array.of(2, 1, noAny)),
  ];
  return { extensions: extensions.filter(Boolean), ...(name && { name }) };
}

/** From the CA below the root down to the leaf. */
export function path(...certificates) {
  return line({ cas: certificates.slice(0, -1), leaf: certificates.at(-1) });
}

const strict = (list, rules) => under(list, { explicit: 0, ...rules });
const many = Array.from({ length: 30 }, (_, index) => `2.999.${index}`);
const allToAll = many.flatMap((from) => many.map((to) => [from, to]));
const mesh = strict(many, { maps: allToAll });
const same = { name: 'CN=Rollover' };

/** Name, cause and builder. The JDK's path builder agrees on which are trusted. */
// prettier-ignore
export const policyChains = [
  ['different policies where none is required', 'trusted', path(under([A]), under([B]))],
  ['a required policy that is shared', 'trusted', path(strict([A, B]), under([B, C]))],
  ['a required policy that is not', REFUSED, path(strict([A]), under([B]))],
  ['a required policy and a leaf without any', REFUSED, path(strict([A]), under([]))],
  ['policies that are shared only in pairs', REFUSED, path(strict([A, B]), under([B, C]), under([A, C]))],
  ['a policy that only the root requires', 'trusted', line({ root: strict([A]), leaf: under([B]) })],
  ['a policy that the leaf itself requires', REFUSED, path(under([A]), strict([B]))],
  ['a policy required beyond the end of the path', 'trusted', path(under([A], { explicit: 3 }), under([A]), under([]))],
  ['a policy required just at the end of the path', REFUSED, path(under([A], { explicit: 2 }), under([A]), under([]))],
  ['a requirement that a later CA tries to put off', REFUSED, path(under([A], { explicit: 1 }), under([A], { explicit: 9 }), under([]))],
  ['a key rollover, which brings no requirement closer', 'trusted', path(under([A], { explicit: 2, ...same }), under([A], same), under([]))],
  ['anyPolicy in a CA', 'trusted', path(strict([ANY]), under([B]))],
  ['anyPolicy in the leaf', 'trusted', path(strict([A]), under([ANY]))],
  ['anyPolicy below a CA that has one policy', REFUSED, path(strict([A]), under([ANY]), under([B]))],
  ['anyPolicy that is inhibited', REFUSED, path(strict([A], { noAny: 0 }), under([ANY]))],
  ['anyPolicy that is inhibited later', 'trusted', path(strict([A], { noAny: 1 }), under([ANY]), under([A]))],
  ['anyPolicy that is inhibited, in a key rollover', 'trusted', path(strict([A], { noAny: 0, ...same }), under([ANY], same), under([A]))],
  ['a mapped policy', 'trusted', path(strict([A], { maps: [[A, B], [A, C]] }), under([B]))],
  ['a policy that was mapped away', REFUSED, path(strict([A], { maps: [[A, B]] }), under([A]))],
  ['a mapping of a policy that the CA lacks', REFUSED, path(strict([A], { maps: [[C, B]] }), under([B]))],
  ['a mapping under anyPolicy', 'trusted', path(strict([ANY], { maps: [[A, B]] }), under([B]))],
  ['a mapping that is inhibited', REFUSED, path(strict([A], { noMapping: 0 }), under([A], { maps: [[A, B]] }), under([A, B]))],
  ['a mapping that is inhibited later', 'trusted', path(strict([A], { noMapping: 1 }), under([A], { maps: [[A, B]] }), under([B]))],
  ['a mapping to anyPolicy', REFUSED, path(under([A], { maps: [[A, ANY]] }), under([A]))],
  ['malformed policy constraints', REFUSED, path({ extensions: [extension(asn1.id_ce_policyConstraints, true)] }, under([A]))],
];

/** RFC 5280's tree would have 30 to the power of 5 nodes here. */
// prettier-ignore
export const exponentialChains = [
  ['CAs that map 30 policies to each other', 'trusted', path(...Array(5).fill(mesh), under([B]))],
  ['the same above a leaf with none of them', REFUSED, path(...Array(5).fill(mesh), under(['2.998']))],
];
