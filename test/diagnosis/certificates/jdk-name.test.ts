import * as fc from 'fast-check';
import { toCertType } from '../../../diagnosis/certificates/names/cert-type.ts';
import { toJdkName } from '../../../diagnosis/certificates/names/jdk-name.ts';
import { COMMON_NAME } from '../../../diagnosis/certificates/names/name.ts';

function commonName(tag, content) {
  const bytes = Buffer.from([tag, content.length, ...content]);
  return toJdkName([[{ oid: COMMON_NAME, value: { tag, bytes, content } }]]);
}

describe('toJdkName', () => {
  it.each([
    ['a VisibleString', 0x1a, '6162', 'CN=#1a026162'],
    ['a GeneralString', 0x1b, '6162', 'CN=ab'],
    ['only spaces', 0x0c, '2020', 'CN=\\ \\ '],
    ['a byte-order mark', 0x0c, 'efbbbf61', 'CN=\ufeffa'],
    ['a surrogate in UTF-8', 0x0c, '61eda080', 'CN=a\ufffd'],
  ])('prints %s as the JDK does', (_name, tag, hex, expected) => {
    expect(commonName(tag, Buffer.from(hex, 'hex'))).toBe(expected);
  });

  it('escapes any text so that it reads back, and forges no field', async () => {
    const unit = fc.constantFrom(...'a ,=+<>#;"\\\r\n\0ñ𠮷');
    await fc.assert(
      fc.property(fc.string({ unit }), (text) => {
        const value = commonName(0x0c, Buffer.from(text)).slice('CN='.length);
        const unescaped = value.replace(/\\(00|.)/gs, (_escape, rest) =>
          rest === '00' ? '\0' : rest,
        );
        expect(unescaped).toBe(text);
        expect(value.replace(/\\./gs, '')).not.toMatch(/[,=+]/);
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});

describe('toCertType', () => {
  it('trims as Java does, which keeps a no-break space', () => {
    expect(toCertType('CN=CA\u00a0\t,C=ES')).toBe('CA\u00a0');
  });
});
