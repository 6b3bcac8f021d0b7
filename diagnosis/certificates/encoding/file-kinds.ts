import { decodeText } from '../../../core/input/text.ts';
import { childAt, INTEGER, readElement, SEQUENCE, tryParse } from './der.ts';
import { isKeyStore } from './key-stores.ts';

/** What voters send in place of a certificate. The first two are secret. */
export type WrongFile = 'keyStore' | 'privateKey' | 'pdf' | 'image';

const OCTET_STRING = 0x04;
const PRIVATE_KEY = /-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----/;
// PNG, JPEG, GIF, TIFF, WebP, and the HEIC or AVIF of a phone.
const IMAGE =
  /^(?:\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF.{4}WEBP|.{4}ftyp(?:hei|mif|avi))/s;

export function identifyDocument(
  bytes: Uint8Array,
): 'pdf' | 'image' | undefined {
  const head = Buffer.from(bytes.subarray(0, 16)).toString('latin1');
  if (head.startsWith('%PDF-')) return 'pdf';
  return IMAGE.test(head) ? 'image' : undefined;
}

function identifySecret(bytes: Buffer): WrongFile | undefined {
  if (isKeyStore(bytes)) return 'keyStore';
  // A plain key starts with its version, and an encrypted one ends with its ciphertext.
  const isKey = tryParse(() => {
    const element = readElement(bytes);
    return (
      element.tag === SEQUENCE &&
      (childAt(element, 0).tag === INTEGER ||
        childAt(element, 1).tag === OCTET_STRING)
    );
  });
  return isKey ? 'privateKey' : undefined;
}

/** A PEM file with a private key may hold a certificate too. */
export function identifyWrongFile(
  input: string | Buffer,
): WrongFile | undefined {
  const bytes = Buffer.from(input);
  const text = decodeText(bytes, { replaceInvalid: true });
  if (PRIVATE_KEY.test(text)) return 'privateKey';
  const base64 = text.replace(/-----[A-Z\d ]{1,40}-----/g, '');
  return (
    identifyDocument(bytes) ??
    identifySecret(bytes) ??
    identifySecret(Buffer.from(base64, 'base64'))
  );
}
