import * as fc from 'fast-check';
import iconv from 'iconv-lite';
import { readElement } from '../../../diagnosis/certificates/encoding/der.ts';
import { parseBundle } from '../../../diagnosis/certificates/read-certificates.ts';
import { issue, issueCa, toPem } from './pki.ts';
import { toDer } from './vectors.ts';

let leaf, root, pem, ders;

beforeAll(async () => {
  root = await issueCa('CN=Raíz');
  leaf = await issue('CN=Ana', { by: root });
  pem = toPem(leaf, root);
  ders = [toDer(leaf.pem), toDer(root.pem)];
});

const hex = (text) => Buffer.from(text, 'hex');
const block = (label, bytes) =>
  `-----BEGIN ${label}-----\n${bytes.toString('base64')}\n-----END ${label}-----\n`;

function definite(tag, ...parts) {
  const content = Buffer.concat(parts);
  const head = [tag, 0x82, content.length >> 8, content.length & 0xff];
  return Buffer.concat([Buffer.from(head), content]);
}

function indefinite(tag, ...parts) {
  return Buffer.concat([Buffer.from([tag, 0x80]), ...parts, hex('0000')]);
}

/** With the root first, as a set may have it. */
function pkcs7(wrap) {
  const head = hex('0201013100300b06092a864886f70d010701');
  const signedData = wrap(
    0x30,
    head,
    wrap(0xa0, ders[1], ders[0]),
    hex('3100'),
  );
  return wrap(0x30, hex('06092a864886f70d010702'), wrap(0xa0, signedData));
}

describe('parseBundle', () => {
  it.each([
    ['CRLF and blank lines', () => pem.replaceAll('\n', '\r\n\r\n')],
    ['a byte-order mark', () => Buffer.from(`\ufeff${pem}`)],
    ['UTF-16', () => iconv.encode(pem, 'utf16be', { addBOM: true })],
    [
      'Windows-1252 text around the blocks',
      () =>
        iconv.encode(
          `Subject=Raíz 5%41\n${leaf.pem}# - x\n${root.pem}end`,
          'cp1252',
        ),
    ],
    ['a private key', () => block('PRIVATE KEY', hex('00')) + pem],
    ['a repeated certificate', () => pem + root.pem],
    ['a JSON string', () => JSON.stringify(pem)],
    [
      'a whole header line',
      () => `ssl-client-cert: ${encodeURIComponent(pem)}\n`,
    ],
    ['DER', () => Buffer.concat([...ders, hex('0a')])],
    ['bare base64', () => pem.replace(/-----.*-----/g, '')],
    ['PKCS#7', () => pkcs7(definite)],
    ['PKCS#7 in BER', () => pkcs7(indefinite)],
    ['PKCS#7 in PEM', () => block('PKCS7', pkcs7(definite))],
    [
      'OpenSSL’s trusted certificates',
      () =>
        ders
          .map((der) =>
            block('TRUSTED CERTIFICATE', Buffer.concat([der, hex('3000')])),
          )
          .join(''),
    ],
  ])('reads %s', (_name, save) => {
    expect(parseBundle(save()).map(({ der }) => der)).toEqual(ders);
  });

  it('reads blank input as an empty bundle', () => {
    expect(parseBundle(Buffer.from('\ufeff\r\n'))).toEqual([]);
  });

  it.each([
    ['it holds no certificate in', () => '<html>Sign in</html>'],
    ['its PEM block 2 is damaged', () => pem.slice(0, -40)],
    ['the BEGIN line of a PEM block', () => pem.slice(1)],
    [
      'its certificate 2 is damaged',
      () => leaf.pem + block('CERTIFICATE', hex('00')),
    ],
    [
      'it holds a block of type PRIVATE KEY',
      () => block('PRIVATE KEY', hex('00')),
    ],
    ['it is a private key or a PKCS#12', () => definite(0x30, hex('020103'))],
    ['its certificate 1 is damaged', () => hex('3080'.repeat(100_000))],
    [
      'its certificate 1 is larger than the limit of 64 KiB',
      () => definite(0x30, definite(0x30, Buffer.alloc(65_530))),
    ],
    ['it is larger than the limit of 4 MiB', () => pem.padEnd(4 * 2 ** 20 + 1)],
    ['it holds more than the limit of 1000', () => root.pem.repeat(1001)],
  ])('refuses with "%s"', (message, save) => {
    expect(() => parseBundle(save(), 'ca.pem')).toThrow(
      `cannot read ca.pem: ${message}`,
    );
  });

  it('never takes a part of a file for the whole', () =>
    fc.assert(
      fc.property(
        fc.nat(),
        fc.constantFrom(definite, indefinite),
        (at, wrap) => {
          const bytes = pkcs7(wrap);
          const cut = bytes.subarray(0, 1 + (at % (bytes.length - 1)));
          expect(() => parseBundle(cut)).toThrow('cannot read the bundle');
        },
      ),
      { seed: 1, numRuns: 300 },
    ));
});

describe('readElement', () => {
  it('reads a start of any bytes, or throws a RangeError', () =>
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 300, size: 'max' }), (array) => {
        const input = Buffer.from(array);
        let element;
        try {
          element = readElement(input);
        } catch (error) {
          return error.name === 'RangeError';
        }
        return element.bytes.equals(input.subarray(0, element.bytes.length));
      }),
      { seed: 1, numRuns: 2000 },
    ));
});
