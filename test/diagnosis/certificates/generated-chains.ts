import {
  alternativeNames,
  EXPIRED,
  extension,
  issue,
  issueCa,
  nameConstraints,
  NOT_YET_VALID,
  rsa,
} from './pki.ts';

const CRL_SIGN = 0x40;
const VOTER = 'C=ES, O=Voters, CN=Ana Soler';
const unknownCritical = {
  extensions: [extension('1.3.6.1.4.1.32473.9', true)],
};

/** A root, a CA for each entry of `cas` from the top down, and a leaf. */
export function line({ root = {}, cas = [{}], leaf = {} }) {
  return async () => {
    const bundle = [await issueCa('CN=Root', root)];
    for (const [index, options] of cas.entries()) {
      const name = options.name ?? `C=ES, O=Voters, CN=CA ${index}`;
      bundle.push(await issueCa(name, { by: bundle.at(-1), ...options }));
    }
    const by = bundle.at(-1);
    return { bundle, sent: [await issue(leaf.name ?? VOTER, { by, ...leaf })] };
  };
}

function constrained(constraints, leafName) {
  return line({
    cas: [{ extensions: [nameConstraints(constraints)] }],
    leaf:
      typeof leafName === 'string'
        ? { name: leafName }
        : { extensions: [alternativeNames(leafName)] },
  });
}

/** One issuing CA, certified once by each of two roots. */
function crossSigned(first, second, pick) {
  return async () => {
    const [rootA, rootB] = [await issueCa('CN=A'), await issueCa('CN=B')];
    const caA = await issueCa('CN=CA', { by: rootA, ...first });
    const caB = await issueCa('CN=CA', {
      by: rootB,
      keys: caA.keys,
      ...second,
    });
    const sent = [await issue(VOTER, { by: caA })];
    return { bundle: pick({ rootA, rootB, caA, caB }), sent };
  };
}

/** A leaf under a root that the client sends along. */
function withOwnRoot(bundleRootName) {
  return async () => {
    const root = await issueCa('CN=Root');
    const sent = [await issue(VOTER, { by: root }), root];
    return { bundle: [await issueCa(bundleRootName)], sent };
  };
}

async function loopWithoutRoot() {
  const a = await issueCa('CN=A');
  const b = await issueCa('CN=B', { by: a });
  const aByB = await issueCa('CN=A', { by: b, keys: a.keys });
  const bundle = [await issueCa('CN=Root'), aByB, b];
  return { bundle, sent: [await issue(VOTER, { by: a })] };
}

async function issuerSpelledDifferently() {
  const root = await issueCa('CN=Root  CA');
  const by = { ...root, name: 'CN=ROOT ca' };
  return { bundle: [root], sent: [await issue(VOTER, { by })] };
}

async function rootWithoutExtensions() {
  const root = await issue('CN=Root');
  return { bundle: [root], sent: [await issue(VOTER, { by: root })] };
}

async function leafInBundle() {
  const leaf = await issue(VOTER);
  return { bundle: [leaf], sent: [leaf] };
}

async function withoutRoot() {
  const { bundle, sent } = await line({})();
  return { bundle: bundle.slice(1), sent };
}

const spain = { directoryName: 'C=ES, O=Voters' };
const network = { iPAddress: '192.0.2.0/24' };
const VIOLATED = 'name-constraint-violated';

/** Name, cause and builder. The JDK's path builder agrees on which are trusted. */
// prettier-ignore
export const generatedChains = [
  ['RSA-PSS', 'trusted', line({ root: { algorithm: rsa('RSA-PSS', { hash: 'SHA-384', saltLength: 48 }) } })],
  ['RSA-PSS with default parameters', 'trusted', line({ root: { algorithm: rsa('RSA-PSS', { hash: 'SHA-1', saltLength: 20 }) } })],
  ['RSA with SHA-1', 'trusted', line({ root: { algorithm: rsa('RSASSA-PKCS1-v1_5', { hash: 'SHA-1' }) } })],
  ['Ed25519', 'trusted', line({ root: { algorithm: { name: 'Ed25519' } } })],
  ['a short RSA key', 'unsupported-algorithm', line({ cas: [{ algorithm: rsa('RSASSA-PKCS1-v1_5', { modulusLength: 768 }) }] })],
  ['a short RSA key in the root', 'unsupported-algorithm', line({ root: { algorithm: rsa('RSASSA-PKCS1-v1_5', { modulusLength: 768 }) } })],
  ['a leaf that is not yet valid', 'leaf-not-yet-valid', line({ leaf: NOT_YET_VALID })],
  ['a CA that is not yet valid', 'intermediate-not-yet-valid', line({ cas: [NOT_YET_VALID] })],
  ['a CA without keyCertSign', 'missing-key-cert-sign', line({ cas: [{ usage: CRL_SIGN }] })],
  ['a root without keyCertSign', 'trusted', line({ root: { usage: CRL_SIGN } })],
  ['a root without extensions', 'trusted', rootWithoutExtensions],
  ['a root with a path length of 0', 'trusted', line({ root: { pathLength: 0 } })],
  ['a path length just met', 'trusted', line({ cas: [{ pathLength: 1 }, {}] })],
  ['a path length just passed', 'path-length-exceeded', line({ cas: [{ pathLength: 1 }, {}, {}] })],
  ['a key rollover under a path length of 0', 'trusted', line({ cas: [{ name: 'CN=CA', pathLength: 0 }, { name: 'CN=CA' }] })],
  ['five intermediates', 'trusted', line({ cas: Array(5).fill({}) })],
  ['six intermediates', 'path-length-exceeded', line({ cas: Array(6).fill({}) })],
  ['an unknown critical extension in the leaf', 'unknown-critical-extension', line({ leaf: unknownCritical })],
  ['an unknown critical extension in a CA', 'unknown-critical-extension', line({ cas: [unknownCritical] })],
  ['an unknown critical extension in the root', 'trusted', line({ root: unknownCritical })],
  ['a malformed extension that is not critical', 'trusted', line({ leaf: { extensions: [extension('2.5.29.32', false)] } })],
  ['a cross-signed CA with one root', 'trusted', crossSigned({}, {}, ({ rootB, caA, caB }) => [caA, caB, rootB])],
  ['a cross-signed CA with one expired path', 'trusted', crossSigned(EXPIRED, {}, Object.values)],
  ['a cross-signed CA whose only whole path expired', 'intermediate-expired', crossSigned({}, EXPIRED, ({ rootB, caA, caB }) => [caA, caB, rootB])],
  ['CAs that sign each other', 'issuer-not-found', loopWithoutRoot],
  ['a root that only the client has', 'issuer-not-found', withOwnRoot('CN=Other')],
  ['a client’s root with a trusted name', 'issuer-key-mismatch', withOwnRoot('CN=Root')],
  ['an issuer name in another case and spacing', 'trusted', issuerSpelledDifferently],
  ['a self-signed leaf that is in the bundle', 'trusted', leafInBundle],
  ['a bundle of one intermediate', 'no-root-in-bundle', withoutRoot],
  ['a permitted DN', 'trusted', constrained({ permitted: spain }, 'C=ES, O=VOTERS, CN=Ana Soler')],
  ['a DN outside the permitted', VIOLATED, constrained({ permitted: spain }, 'C=ES, O=Voters Abroad, CN=Ana Soler')],
  ['an excluded DN', VIOLATED, constrained({ excluded: spain }, VOTER)],
  ['a permitted host', 'trusted', constrained({ permitted: { dNSName: 'a.test' } }, { dNSName: 'www.A.test' })],
  ['a host with a permitted ending', VIOLATED, constrained({ permitted: { dNSName: 'a.test' } }, { dNSName: 'aa.test' })],
  ['a CN that reads as a host', VIOLATED, constrained({ permitted: { dNSName: 'a.test' } }, 'CN=b.test')],
  ['a CN that is no host', 'trusted', constrained({ permitted: { dNSName: 'a.test' } }, VOTER)],
  ['a permitted mailbox', 'trusted', constrained({ permitted: { rfc822Name: '.a.test' } }, { rfc822Name: 'ana@mail.a.test' })],
  ['a mailbox below the permitted host', VIOLATED, constrained({ permitted: { rfc822Name: 'a.test' } }, { rfc822Name: 'ana@mail.a.test' })],
  ['an excluded mailbox in the subject', VIOLATED, constrained({ excluded: { rfc822Name: 'a.test' } }, 'E=ana@a.test, CN=Ana Soler')],
  ['a permitted URI', 'trusted', constrained({ permitted: { uniformResourceIdentifier: '.a.test' } }, { uniformResourceIdentifier: 'https://id.a.test:8/x' })],
  ['a permitted address', 'trusted', constrained({ permitted: network }, { iPAddress: '192.0.2.7' })],
  ['an address outside the permitted', VIOLATED, constrained({ permitted: network }, { iPAddress: '198.51.100.7' })],
  ['a CA outside the permitted', VIOLATED, line({ cas: [{ extensions: [nameConstraints({ permitted: spain })] }, { name: 'CN=Other CA' }] })],
  ['a DN that only the root excludes', 'trusted', line({ root: { extensions: [nameConstraints({ excluded: spain })] }, cas: [] })],
];
