import { InputError } from '../../../core/input/errors.ts';
import {
  childAt,
  childrenOf,
  CONTEXT_0,
  INTEGER,
  isTime,
  OBJECT_IDENTIFIER,
  readElement,
  SEQUENCE,
  type Element,
} from './der.ts';

export const KEY_NOT_READ =
  'it is a private key or a PKCS#12 or Java key store; export the certificate alone';

// The optional fields of OpenSSL's trust settings, in their order.
const TRUST_SETTINGS = /^(?:30)?(?:a0)?(?:0c)?(?:04)?(?:a1)?$/;

/** No text starts with `0` and then a byte in this range. */
export function looksLikeDer([tag, length = 0]: Uint8Array): boolean {
  return tag === SEQUENCE && length >= 0x80 && length <= 0x84;
}

export interface Container {
  /** The DER of each certificate. */
  certificates: Iterable<Buffer>;
  /** PKCS#7 holds a set, so the leaf can stand anywhere in it. */
  isOrdered: boolean;
}

/** Opens certificates and PKCS#7 structures that stand one after another. */
export function* openContainers(bytes: Buffer): Generator<Container> {
  let rest = bytes;
  do {
    const element = readElement(rest);
    yield openContainer(element);
    rest = skipTrustSettings(rest.subarray(element.bytes.length));
    // Trailing bytes that are not DER, such as a line end, are ignored.
  } while (looksLikeDer(rest));
}

// OpenSSL writes them after a "trusted certificate". Java has no use for them.
function skipTrustSettings(bytes: Buffer): Buffer {
  if (bytes[0] !== SEQUENCE) return bytes;
  const element = readElement(bytes);
  const tags = Buffer.from(Array.from(childrenOf(element), ({ tag }) => tag));
  return TRUST_SETTINGS.test(tags.toString('hex'))
    ? bytes.subarray(element.bytes.length)
    : bytes;
}

function openContainer(element: Element): Container {
  switch (childAt(element, 0).tag) {
    case OBJECT_IDENTIFIER:
      return { certificates: readPkcs7(element), isOrdered: false };
    case INTEGER:
      throw new InputError(KEY_NOT_READ);
    default:
      if (isCrl(element)) {
        throw new InputError(
          'it holds a CRL (a list of revoked certificates), not a certificate',
        );
      }
      return { certificates: [element.bytes], isOrdered: true };
  }
}

// A CRL has a date among its first signed fields. A certificate nests its dates.
function isCrl(element: Element): boolean {
  const signed = childAt(element, 0);
  if (signed.tag !== SEQUENCE) return false;
  const [, , third, fourth] = childrenOf(signed);
  return [third, fourth].some((field) => field && isTime(field));
}

function* readPkcs7(contentInfo: Element): Generator<Buffer> {
  const signedData = childAt(childAt(contentInfo, 1), 0);
  const certificates = childAt(signedData, 3);
  if (certificates.tag !== CONTEXT_0) return;
  for (const { tag, bytes } of childrenOf(certificates)) {
    if (tag === SEQUENCE) yield bytes;
  }
}
