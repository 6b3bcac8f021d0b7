import { checkIssuer } from '../../../diagnosis/certificates/issuer-check.ts';
import { parseBundle } from '../../../diagnosis/certificates/read-certificates.ts';
import { diffTruststores } from '../../../diagnosis/certificates/truststore-diff.ts';
import { EXPIRED, issueCa, NOT_YET_VALID, NOW, toPem } from './pki.ts';

const cas = {};
const store = (...names) =>
  parseBundle(toPem(...names.map((name) => cas[name])));

beforeAll(async () => {
  cas.a = await issueCa('CN=A');
  cas.b = await issueCa('CN=B');
  cas.otherA = await issueCa('CN=A');
  cas.oldA = await issueCa('CN=A', { keys: cas.a.keys, ...EXPIRED });
  cas.soon = await issueCa('CN=Soon', { notAfter: new Date('2026-07-01') });
  cas.early = await issueCa('CN=Early', NOT_YET_VALID);
  cas.underB = await issueCa('CN=Under B', { by: cas.b });
  cas.underA = await issueCa('CN=Under A', { by: cas.a });
  cas.crossA = await issueCa('CN=A', { by: cas.b, keys: cas.a.keys });
  cas.comma = await issueCa([{ CN: ['Trust, Inc.'] }]);
  cas.noCn = await issueCa('O=Nameless');
});

describe('diffTruststores', () => {
  it.each([
    [['a', 'b'], ['b', 'a'], false, []],
    [['a'], ['b'], true, ['only-in-bundle bundle', 'only-in-edge edge']],
    [
      ['a'],
      ['otherA'],
      true,
      ['same-name-another-key bundle', 'same-name-another-key edge'],
    ],
    [['a', 'otherA'], ['a'], true, ['same-name-another-key bundle']],
    [['a', 'oldA'], ['a'], false, []],
    [['a'], ['oldA'], true, ['expired edge']],
    [[], [], true, []],
    [['underB'], ['underB'], true, ['no-root bundle']],
    [['a', 'underB'], ['a', 'underB'], true, ['no-root bundle']],
    [['otherA', 'underA'], ['otherA', 'underA'], true, ['no-root bundle']],
    [['underA', 'a', 'crossA'], ['underA', 'a'], false, []],
    [['early'], ['early'], true, ['not-yet-valid bundle,edge']],
    [['soon'], ['soon'], false, ['expiring-soon bundle,edge']],
  ])('compares %j with %j', (bundle, edge, drift, findings) => {
    const diff = diffTruststores(store(...bundle), store(...edge), { at: NOW });
    expect(diff.drift).toBe(drift);
    expect(
      diff.findings.map(({ kind, stores }) => `${kind} ${stores}`),
    ).toEqual(findings);
  });

  it('looks only as many days ahead as asked', () => {
    const diff = diffTruststores(store('soon'), store('soon'), {
      at: NOW,
      days: 15,
    });
    expect(diff.findings).toEqual([]);
  });
});

describe('checkIssuer', () => {
  it.each([
    ['A', ['a'], undefined, 'present'],
    ['A', ['a'], ['oldA'], 'present'],
    ['a', ['a'], undefined, 'not-in-bundle'],
    ['A', ['a'], ['otherA'], 'not-in-edge'],
    ['Trust\\', ['comma'], undefined, 'present'],
    ['none', ['noCn'], undefined, 'present'],
    ['none', ['a'], undefined, 'not-in-bundle'],
  ])('looks for %s in %j and %j', (cn, bundle, edge, status) => {
    const result = checkIssuer(cn, store(...bundle), edge && store(...edge));
    expect(result.status).toBe(status);
  });

  it('says so in one line', () => {
    expect(checkIssuer('X\nY', store('a')).message).toBe(
      'no CA named "X\\nY" is in this event\'s bundle',
    );
    expect(checkIssuer('A', store('a'), []).message).toBe(
      'the CA named "A" is in the bundle but not in the edge truststore',
    );
  });
});
