import { trimAsJava } from '../names/cert-type.ts';
import { readElement, tryParse } from './der.ts';

const BAD_ESCAPE = /%(?![\da-f]{2})/i;
const FIRST_BOUNDARY = /(?:^|[\r\n])(?=-----)/;
const PEM_BLOCK =
  /^[\r\n]?-----BEGIN ([^\r\n]*)-----[ \t]*[\r\n]([^-]*)-----END \1-----[ \t]*(?:[\r\n]|$)/;
const BASE64 = /^[A-Za-z\d+/]+(={0,2})$/;

/**
 * The DER that Sequent's classifier gets out of a header value: Java's form
 * decoding, which turns `+` into a space, and then the JDK's PEM reader.
 */
export function decodeAsSequent(value: string): Buffer | undefined {
  if (BAD_ESCAPE.test(value)) return undefined;
  const text = trimAsJava(value)
    .replaceAll('+', ' ')
    .replace(/%(..)/g, (_escape, hex: string) =>
      String.fromCharCode(parseInt(hex, 16)),
    );
  const start = text.search(FIRST_BOUNDARY);
  if (start < 0) return undefined;

  const body = PEM_BLOCK.exec(text.slice(start))?.[2] ?? '';
  const base64 = body.replace(/[ \t\r\n]/g, '');
  const padding = BASE64.exec(base64)?.[1];
  if (padding === undefined || (padding && base64.length % 4 !== 0)) {
    return undefined;
  }
  return tryParse(() => readElement(Buffer.from(base64, 'base64')).bytes);
}
