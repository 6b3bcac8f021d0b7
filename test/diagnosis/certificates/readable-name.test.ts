import * as fc from 'fast-check';
import {
  toReadableName,
  toSearchText,
} from '../../../diagnosis/certificates/readable-name.ts';
import { certificates, named } from './vectors.ts';

function toHexValue(text) {
  const bytes = Buffer.from(text);
  return `#${Buffer.from([0x0c, bytes.length, ...bytes]).toString('hex')}`;
}

describe('toReadableName', () => {
  it.each([
    [
      'fnmt-accents',
      'CN=Íñigo Muñoz Peña - 00000000T,surname=Muñoz Peña,givenName=Íñigo,serialNumber=IDCES-00000000T,C=ES',
    ],
    ['universal-string', 'CN=Zoë Abad,C=ES'],
    [
      'private-oid-and-numeric-string',
      'CN=Maelle Dorval,OU=0042,1.3.6.1.4.1.32473.1.2=bureau 12,C=FR',
    ],
    ['escape-comma-plus-quote', 'CN=Soler, Ana + "Nita",O=Example Voters,C=ES'],
    [
      'newline-in-cn',
      'CN=Leo Marsal\\nLOGIN second line,O=Example Voters,C=ES',
    ],
  ])('shows %s', (name, expected) => {
    expect(toReadableName(named(certificates, name).subjectDn)).toBe(expected);
  });

  it('decodes inside a body', () => {
    expect(toReadableName(`dn=2.5.4.4=${toHexValue('Peña')} cn=A\\`)).toBe(
      'dn=surname=Peña cn=A\\',
    );
  });

  it.each(['CN=#0c05', 'CN=#0c01414', 'CN=#020101', 'CN=#', 'none', ''])(
    'leaves "%s" as it is',
    (text) => expect(toReadableName(text)).toBe(text),
  );

  it('lets no encoded value forge a field or a line', async () => {
    const unit = fc.constantFrom(' ca_cert_issuer_cn=', ...'\\\n\x1b\u202ea');
    await fc.assert(
      fc.property(fc.string({ unit, maxLength: 6 }), (text) => {
        const readable = toReadableName(`2.5.4.4=${toHexValue(text)}`);
        expect(readable).toMatch(/^surname=[ -~]*$/);
        expect(readable).not.toContain('ca_cert_issuer_cn=');
      }),
      { seed: 1 },
    );
  });

  it('gives one line for any bytes', () =>
    fc.assert(
      fc.property(fc.uint8Array(), fc.nat(31), (content, tag) => {
        const hex = Buffer.from([tag, content.length, ...content]).toString(
          'hex',
        );
        expect(toReadableName(`CN=#${hex}`)).toMatch(/^CN=\P{Cc}*$/u);
      }),
      { seed: 1, numRuns: 1000 },
    ));
});

describe('toSearchText', () => {
  it.each([
    [' Íñigo  MUÑOZ ', 'inigo munoz'],
    ['Weißenfeld', 'weissenfeld'],
    ['Łoza Sørensen', 'loza sorensen'],
    ['ΟΔΌΣ', 'οδοσ'],
    ['İnan', 'inan'],
  ])('folds %s', (text, expected) => {
    expect(toSearchText(text)).toBe(expected);
  });
});
